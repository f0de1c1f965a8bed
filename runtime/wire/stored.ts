import { messageOf, PoolgenError } from '../base/errors.js';
import { aligned, Chunk } from './chunk.js';
import { emptyPayload, encode, type Rules } from './payload.js';
import { Reader } from './reader.js';

/** Small values are read in one place, since a buffer for each would cost more than the reading. */
const SCRATCH_BYTES = 1024;
let scratch: Chunk | undefined;

export type StoredRules = Rules & { readonly flat: true; readonly isStored: true };

export function storedRules(rules: Rules): StoredRules {
  return { ...rules, flat: true, isStored: true };
}

/** A value as bytes that any machine, and any later version, can read. */
export function toBytes(value: unknown, rules: Rules): Buffer {
  const payload = emptyPayload();
  encode(payload, undefined, value, storedRules(rules));
  return Buffer.from((payload.chunk as Chunk).bytes.subarray(payload.start, payload.end));
}

/** The same bytes, with no buffer of their own on the way. */
export function toBase64(value: unknown, rules: StoredRules): string {
  const payload = emptyPayload();
  encode(payload, undefined, value, rules);
  return (payload.chunk as Chunk).bytes.toString('base64', payload.start, payload.end);
}

/** Reads what `toBytes` wrote. Bytes that are not one whole value throw POOLGEN_NOT_SENDABLE. */
export function fromBytes(bytes: Uint8Array): unknown {
  const chunk = chunkFor(bytes.length);
  chunk.bytes.set(bytes);
  return readWhole(chunk, bytes.length);
}

export function fromBase64(text: string): unknown {
  const chunk = chunkFor(Buffer.byteLength(text, 'base64'));
  return readWhole(chunk, chunk.bytes.write(text, 'base64'));
}

function chunkFor(length: number): Chunk {
  if (length > SCRATCH_BYTES) return new Chunk(new ArrayBuffer(aligned(length)));
  return (scratch ??= new Chunk(new ArrayBuffer(SCRATCH_BYTES)));
}

function readWhole(chunk: Chunk, length: number): unknown {
  const reader = new Reader(chunk, 0, undefined);
  try {
    const value = reader.unknown();
    if (aligned(reader.at) !== length) throw new RangeError('its length is wrong');
    return value;
  } catch (cause) {
    // The bytes are sound, and hold an instance that this node cannot make.
    if (cause instanceof PoolgenError) throw cause;
    const message = `a stored value is damaged: ${messageOf(cause)}`;
    throw new PoolgenError('POOLGEN_NOT_SENDABLE', message, { cause });
  } finally {
    // A value that is cut short must run into zeros, and not into the one before it.
    if (chunk === scratch) chunk.bytes.fill(0, 0, length);
  }
}
