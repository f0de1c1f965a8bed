import { messageOf, PoolgenError } from '../errors.js';
import { aligned, Chunk } from './chunk.js';
import { emptyPayload, encode, type Rules } from './payload.js';
import { Reader } from './reader.js';

/** A value as bytes that any machine, and any later version, can read. */
export function toBytes(value: unknown, rules: Rules): Buffer {
  const payload = emptyPayload();
  encode(payload, undefined, value, { ...rules, flat: true });
  return Buffer.from((payload.chunk as Chunk).bytes.subarray(payload.start, payload.end));
}

/** Reads what `toBytes` wrote. Bytes that are not one whole value throw POOLGEN_NOT_SENDABLE. */
export function fromBytes(bytes: Uint8Array): unknown {
  const chunk = new Chunk(new ArrayBuffer(aligned(bytes.length)));
  chunk.bytes.set(bytes);
  const reader = new Reader(chunk, 0, undefined);
  try {
    const value = reader.unknown();
    if (aligned(reader.at) !== bytes.length) throw new RangeError('its length is wrong');
    return value;
  } catch (cause) {
    const message = `a stored value is damaged: ${messageOf(cause)}`;
    throw new PoolgenError('POOLGEN_NOT_SENDABLE', message, { cause });
  }
}
