import { copyBytes, copyOf, type Binary } from './chunk.js';
import type { Reader } from './reader.js';
import { BINARY_TYPES } from './tags.js';

type ViewClass = {
  new (buffer: ArrayBufferLike, offset: number, length: number): ArrayBufferView;
  BYTES_PER_ELEMENT?: number;
};

export function readBinary(r: Reader): Binary {
  const name = BINARY_TYPES[r.count()] as string;
  const size = r.count();
  const index = r.count() - 1;
  if (index >= 0) {
    const item = r.attachment(index) as ArrayBufferLike | [SharedArrayBuffer];
    const buffer = Array.isArray(item) ? copyOf(new Uint8Array(item[0], 0, size)) : item;
    return viewOn(buffer, name, r.count(), size);
  }
  const source = r.raw(size);
  const copy = name === 'Buffer' ? Buffer.allocUnsafe(size) : Buffer.allocUnsafeSlow(size);
  copyBytes(source, copy, 0);
  return name === 'Buffer' ? copy : viewOn(copy.buffer, name, 0, size);
}

function viewOn(buffer: ArrayBufferLike, name: string, offset: number, size: number): Binary {
  if (name === 'ArrayBuffer') return buffer;
  if (name === 'Buffer') return Buffer.from(buffer, offset, size);
  const View = (globalThis as unknown as Record<string, ViewClass>)[name] as ViewClass;
  return new View(buffer, offset, size / (View.BYTES_PER_ELEMENT ?? 1));
}
