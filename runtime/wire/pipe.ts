import { aligned, allocate, Chunk } from './chunk.js';
import type { FrameSink } from './frames.js';

// Between processes, frames go through pipes, each behind a word that gives its length.

/** The descriptors that a worker process inherits. Its standard streams and IPC stay the user's. */
export const REQUEST_FD = 3;
export const REPLY_FD = 4;
export const LIFELINE_FD = 5;
export const ANSWER_FD = 6;
export const LEDGER_FD = 7;

const BUFFER_SIZE = 64 * 1024;

export class PipeWriter implements FrameSink {
  chunk: Chunk;
  private readonly usual = new Chunk(new ArrayBuffer(BUFFER_SIZE));
  private used = 0;

  /** `write` gets bytes that are overwritten once it returns. */
  constructor(private readonly write: (bytes: Buffer, length: number) => void) {
    this.chunk = this.usual;
  }

  open(length: number): number {
    if (this.used + length + 4 > BUFFER_SIZE) this.flush();
    if (length + 4 > BUFFER_SIZE) this.chunk = new Chunk(allocate(length + 4));
    const at = this.used + 4;
    this.chunk.words[this.used >> 2] = length;
    this.used = at + length;
    return at;
  }

  close(): void {}

  flush(): void {
    const { chunk, used } = this;
    this.chunk = this.usual;
    this.used = 0;
    if (used > 0) this.write(chunk.bytes, used);
  }
}

/** Cuts the bytes of a pipe into frames. The chunks that it hands out are never overwritten. */
export class PipeReader {
  private parts: Uint8Array[] = [];
  private buffered = 0;
  private needed = 4;

  constructor(private readonly onFrame: (chunk: Chunk, at: number) => void) {}

  /** A frame has begun, and has not ended. */
  get isInFrame(): boolean {
    return this.buffered > 0;
  }

  push(data: Uint8Array): void {
    this.parts.push(data);
    this.buffered += data.length;
    if (this.buffered < this.needed) return;

    const total = this.buffered;
    const chunk = new Chunk(allocate(aligned(total)));
    let filled = 0;
    for (const part of this.parts) {
      chunk.bytes.set(part, filled);
      filled += part.length;
    }
    let at = 0;
    for (;;) {
      this.needed = at + 4 <= total ? 4 + chunk.words[at >> 2]! : 4;
      if (at + this.needed > total) break;
      this.onFrame(chunk, at + 4);
      at += this.needed;
    }
    this.parts = at < total ? [chunk.bytes.subarray(at, total)] : [];
    this.buffered = total - at;
  }
}
