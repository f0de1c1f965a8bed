import { types } from 'node:util';

export type Binary = ArrayBufferView | ArrayBufferLike;

/** A block of memory with the three views that the wire needs. Its length is a multiple of 4. */
export class Chunk {
  readonly bytes: Buffer;
  readonly words: Int32Array;
  readonly view: DataView;
  readonly isShared: boolean;
  /** Its maker, and the payloads that lie in it. */
  users = 1;

  constructor(buffer: ArrayBufferLike) {
    this.bytes = Buffer.from(buffer);
    this.words = new Int32Array(buffer);
    this.view = new DataView(buffer);
    this.isShared = types.isSharedArrayBuffer(buffer);
  }
}

/** Rounds up to whole words. */
export function aligned(bytes: number): number {
  return bytes + (-bytes & 3);
}

/** Memory that is not cleared first, for bytes that are about to be written. */
export function allocate(bytes: number): ArrayBuffer {
  return Buffer.allocUnsafeSlow(bytes).buffer;
}

/** `fill` copies with memcpy, where `set` goes byte by byte if either side is shared memory. */
export function copyBytes(source: Uint8Array, target: Buffer, at: number): void {
  if (source.length > 0) target.fill(source, at, at + source.length);
}

export function copyOf(bytes: Uint8Array): ArrayBuffer {
  const copy = allocate(bytes.length);
  copyBytes(bytes, Buffer.from(copy), 0);
  return copy;
}
