import assert from 'node:assert/strict';
import { Chunk, decode, emptyPayload, encode } from '../../../runtime/wire/index.js';
import { isFallback } from '../../../runtime/wire/payload.js';
import { TYPED } from '../../../runtime/wire/tags.js';

export const THREAD = { flat: false, maxBytes: 2 ** 28, maxDepth: 1000 };
export const FLAT = { ...THREAD, flat: true };

/** Sends a value as a ring would: through shared memory that is overwritten once it is read. */
export function send(value, { codec, rules = THREAD, write = encode } = {}) {
  const payload = emptyPayload();
  const fits = write(payload, codec, value, rules);
  const { chunk, start, end, attachments } = payload;
  assert.deepEqual([start % 4, end % 4], [0, 0]);
  const ring = new Chunk(new SharedArrayBuffer(end - start + 12));
  ring.bytes.set(chunk.bytes.subarray(start, end), 12);
  const typed = ring.bytes[12] === TYPED;
  const received = decode(ring, 12, codec, attachments?.items);
  // The sender and the receiver count alike.
  if (codec && !rules.hasOldReader) assert.equal(isFallback(ring, 12), !fits);
  ring.bytes.fill(0xaa);
  return { received, typed, fellBack: !fits, attachments };
}

export const copy = (value, options) => send(value, options).received;

/** The error with which a value is refused. */
export function refusal(value, options) {
  try {
    send(value, options);
  } catch (error) {
    return error;
  }
  assert.fail('The value was sent.');
}

/** Everything observable about a value as plain data: classes, key order, holes, -0 and cycles. */
function picture(value, ancestors = []) {
  if (typeof value !== 'object' || value === null) return value;
  if (ancestors.includes(value)) return { cycle: ancestors.length - ancestors.indexOf(value) };
  const inner = (part) => picture(part, [...ancestors, value]);
  const type = Object.getPrototypeOf(value)?.constructor.name;
  if (value instanceof ArrayBuffer) return [type, ...new Uint8Array(value)];
  if (ArrayBuffer.isView(value)) {
    return [type, ...new Uint8Array(value.buffer, value.byteOffset, value.byteLength)];
  }
  if (value instanceof Map || value instanceof Set) return [type, ...[...value].map(inner)];
  if (value instanceof RegExp) return [type, value.source, value.flags];
  if (['Date', 'Number', 'String', 'Boolean', 'BigInt'].includes(type)) {
    return [type, value.valueOf()];
  }
  const entries = Object.entries(value).map(([key, part]) => [key, inner(part)]);
  return [type, Array.isArray(value) && value.length, entries];
}

export function assertLikeClone(received, sent) {
  assert.deepEqual(picture(received), picture(structuredClone(sent)));
}
