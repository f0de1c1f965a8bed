import { receiveMessageOnPort, type MessagePort, type TransferListItem } from 'node:worker_threads';
import { allocate, Chunk } from './chunk.js';
import { Doorbell } from './doorbell.js';
import type { FrameSink, FrameSource } from './frames.js';
import type { Postable } from './postable.js';

// A ring carries frames from one thread to one other. Each entry is a word (the entry's length
// and the flags below) and then the frame. What shared memory cannot hold, attachments and large
// frames, goes by a port, and its entry keeps its place in the order.

const SIZE = 512 * 1024;
const LARGEST_FRAME = SIZE / 4;
const RELEASE_EVERY = SIZE / 8;

/** The rest of the ring is unused, and the next entry is at its start. */
const WRAP = 0;
const HAS_MAIL = 1;

// Byte offsets behind the data. Each has a cache line to itself.
const WRITTEN = SIZE;
const RELEASED = SIZE + 128;
const BELL = SIZE + 256;

interface Mail {
  frame: ArrayBuffer | undefined;
  items: unknown[] | undefined;
}

/** Both ends start at `cursor`, a multiple of 4. A worker that was bundled earlier assumes 0. */
export function allocateRing(cursor = 0): SharedArrayBuffer {
  const memory = new SharedArrayBuffer(BELL + 128);
  const words = new Int32Array(memory);
  words[WRITTEN >> 2] = words[RELEASED >> 2] = cursor;
  return memory;
}

/** A frame counts only once `close` has returned. Until then, the next `open` takes its place. */
export class RingWriter implements FrameSink {
  chunk: Chunk;
  private readonly ring: Chunk;
  private readonly bell: Doorbell;
  /** Cursors count bytes for ever, and wrap as 32-bit integers. */
  private cursor = 0;
  private released = 0;
  /** The cursor at which the open entry starts, which is past any unused end of the ring. */
  private entryStart = 0;
  private entrySize = 0;

  constructor(
    memory: SharedArrayBuffer,
    private readonly port: MessagePort,
  ) {
    this.chunk = this.ring = new Chunk(memory);
    this.bell = new Doorbell(new Int32Array(memory, BELL, 2));
    this.cursor = this.released = this.ring.words[WRITTEN >> 2]!;
  }

  open(length: number): number {
    const size = length > LARGEST_FRAME ? 4 : length + 4;
    const at = this.cursor & (SIZE - 1);
    const gap = at + size > SIZE ? SIZE - at : 0;
    if (!this.hasRoom(gap + size)) return -1;
    if (gap > 0) this.ring.words[at >> 2] = WRAP;
    this.entryStart = (this.cursor + gap) | 0;
    this.entrySize = size;
    if (this.chunk !== this.ring) this.chunk = this.ring;
    if (length <= LARGEST_FRAME) return gap > 0 ? 4 : at + 4;
    this.chunk = new Chunk(allocate(length));
    return 0;
  }

  close(postable: Postable | undefined): void {
    let entry = this.entrySize;
    if (postable !== undefined || this.chunk !== this.ring) {
      this.mail(postable);
      entry |= HAS_MAIL;
    }
    this.ring.words[(this.entryStart & (SIZE - 1)) >> 2] = entry;
    this.cursor = (this.entryStart + this.entrySize) | 0;
  }

  flush(canWait?: boolean): void {
    Atomics.store(this.ring.words, WRITTEN >> 2, this.cursor);
    this.bell.ring(canWait);
  }

  /** Blocks until the reader has made room, after `open` found none. */
  waitForRoom(): void {
    this.bell.ring();
    Atomics.wait(this.ring.words, RELEASED >> 2, this.released);
  }

  private hasRoom(size: number): boolean {
    if (((this.cursor - this.released) | 0) + size <= SIZE) return true;
    this.released = Atomics.load(this.ring.words, RELEASED >> 2);
    return ((this.cursor - this.released) | 0) + size <= SIZE;
  }

  private mail(postable: Postable | undefined): void {
    const frame = this.chunk === this.ring ? undefined : (this.chunk.bytes.buffer as ArrayBuffer);
    this.chunk = this.ring;
    const moved = [...(postable?.moved ?? []), ...(frame ? [frame] : [])] as TransferListItem[];
    this.port.postMessage({ frame, items: postable?.items } satisfies Mail, moved);
  }
}

export class RingReader implements FrameSource {
  chunk: Chunk;
  at = 0;
  items: unknown[] | undefined = undefined;
  readonly bell: Doorbell;
  private readonly ring: Chunk;
  private cursor = 0;
  private written = 0;
  private released = 0;

  constructor(
    memory: SharedArrayBuffer,
    private readonly port: MessagePort,
  ) {
    this.chunk = this.ring = new Chunk(memory);
    this.bell = new Doorbell(new Int32Array(memory, BELL, 2));
    this.cursor = this.written = this.released = this.ring.words[RELEASED >> 2]!;
  }

  /** Looks for frames that were published since the last look. */
  poll(): boolean {
    this.written = Atomics.load(this.ring.words, WRITTEN >> 2);
    return this.cursor !== this.written;
  }

  get hasMore(): boolean {
    return this.cursor !== this.written || this.poll();
  }

  /** Moves to the next frame that the last `poll` found. The frame before it may be overwritten. */
  next(): boolean {
    const { ring } = this;
    if (((this.cursor - this.released) | 0) >= RELEASE_EVERY) this.release();
    this.chunk = ring;
    this.items = undefined;
    if (this.cursor === this.written) return false;

    let at = this.cursor & (SIZE - 1);
    if (ring.words[at >> 2] === WRAP) {
      this.cursor = (this.cursor + SIZE - at) | 0;
      at = 0;
    }
    const entry = ring.words[at >> 2]!;
    this.cursor = (this.cursor + (entry & ~HAS_MAIL)) | 0;
    this.at = at + 4;
    if (entry & HAS_MAIL) this.collectMail();
    return true;
  }

  private release(): void {
    this.released = this.cursor;
    Atomics.store(this.ring.words, RELEASED >> 2, this.cursor);
    Atomics.notify(this.ring.words, RELEASED >> 2);
  }

  private collectMail(): void {
    const { frame, items } = receiveMessageOnPort(this.port)!.message as Mail;
    this.items = items;
    // Node 20 weighs its young buffers only when one is allocated. A thread that just receives them
    // would be left with full collections, which cost several times as much.
    allocate(128);
    if (frame === undefined) return;
    this.chunk = new Chunk(frame);
    this.at = 0;
  }
}
