import { types } from 'node:util';
import { copyOf, type Binary } from './chunk.js';
import { NOT_FLAT, Refusal } from './refusal.js';
import { BINARY_TYPES } from './tags.js';
import { marked } from './transfer.js';
import type { Writer } from './writer.js';

/** From this size, one copy that then changes hands beats two copies through a ring. */
const ATTACH_FROM = 64 * 1024;

export function isBinary(value: unknown): value is Binary {
  return ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value);
}

/**
 * Writes the type, the size, and then the bytes or their place among the attachments. The general
 * encoding's `tag` goes first, but only once the value has been found sendable.
 */
export function writeBinary(w: Writer, value: Binary, tag?: number): void {
  const isView = ArrayBuffer.isView(value);
  const buffer = isView ? value.buffer : value;
  const bytes = bytesOf(value, buffer);
  const name = isView ? (value as Uint8Array)[Symbol.toStringTag] : 'ArrayBuffer';
  const type = Buffer.isBuffer(value) ? 0 : BINARY_TYPES.indexOf(name);
  if (type < 0) throw new Refusal(`is a ${name}, a kind of view that cannot be sent`);
  const { flat } = w.rules;

  let index = -1;
  let offset = bytes.byteOffset;
  if (types.isSharedArrayBuffer(buffer)) {
    if (flat) throw new Refusal(`is shared memory, which ${NOT_FLAT}`);
    index = w.attachments().add(buffer);
  } else if (marked.has(buffer)) {
    const place = w.attachments().move(buffer);
    if (!flat) index = place;
  } else if (!flat && bytes.length >= ATTACH_FROM) {
    w.charge(bytes.length);
    if (w.rules.borrows) index = w.attachments().lend(bytes);
    if (index < 0) index = w.attachments().add(copyOf(bytes));
    offset = 0;
  }

  if (tag) w.byte(tag);
  w.count(type);
  w.count(bytes.length);
  w.count(index + 1);
  if (index < 0) w.raw(bytes);
  else w.count(offset);
}

function bytesOf(value: Binary, buffer: ArrayBufferLike): Uint8Array {
  if (value instanceof Uint8Array && value.length > 0) return value;
  try {
    return new Uint8Array(buffer, (value as Partial<Uint8Array>).byteOffset, value.byteLength);
  } catch {
    throw new Refusal('is a buffer that has already been transferred');
  }
}
