import { aligned, allocate, Chunk, copyOf } from './chunk.js';
import type { Payload } from './encoded.js';
import { release, SLAB_BYTES, takeSlab } from './slabs.js';

const NO_MEMORY = new Chunk(new ArrayBuffer(0));

/** Appends the bytes of values to a slab of memory, and moves to a new slab when one is full. */
export abstract class SlabWriter {
  private chunk = NO_MEMORY;
  /** The last large slab. Fresh memory costs more than the writing does. */
  private spare: WeakRef<Chunk> | undefined = undefined;
  protected bytes = NO_MEMORY.bytes;
  protected view = NO_MEMORY.view;
  /** Where `grow` is next called: the slab's end, or where the value's length is next looked at. */
  protected capacity = 0;
  protected start = 0;
  protected at = 0;

  /** Unless it is `lasting`, each value overwrites the one before. */
  constructor(readonly lasting: boolean) {}

  /** The value so far takes more than a slab. */
  get isLong(): boolean {
    return this.at - this.start > SLAB_BYTES;
  }

  /** Throws if the value may not grow by this much. It is asked each time that the value doubles. */
  protected abstract checkGrowth(size: number): void;

  byte(value: number): true {
    if (this.at === this.capacity) this.grow(1);
    this.bytes[this.at++] = value;
    return true;
  }

  raw(source: Uint8Array): void {
    const at = this.claim(source.length);
    this.bytes.set(source, at);
  }

  /** The place for the next bytes. It may change `bytes` and `view`, so read those afterwards. */
  protected claim(size: number): number {
    if (this.at + size > this.capacity) this.grow(size);
    const { at } = this;
    this.at = at + size;
    return at;
  }

  protected seal(into: Payload): void {
    while (this.at & 3) this.bytes[this.at++] = 0;
    if (this.lasting && this.bytes.length > SLAB_BYTES) this.trim();
    into.chunk = this.chunk;
    into.start = this.start;
    into.end = this.at;
    if (!this.lasting) return;
    this.start = this.at;
    this.chunk.users++;
  }

  /** Makes ready for the next value. */
  protected rewind(): void {
    this.at = this.start;
    // A slab that grew for one large value must not be kept alive by the small ones after it.
    if (this.bytes.length > (this.lasting ? 1 : 16) * SLAB_BYTES) this.moveTo(NO_MEMORY, 0);
    this.capacity = Math.min(this.start + SLAB_BYTES, this.bytes.length);
  }

  private grow(size: number): void {
    const { start, at } = this;
    this.checkGrowth(size);
    const wanted = Math.max(SLAB_BYTES, aligned((at - start) * 2 + size + 1024));
    if (at + size > this.bytes.length) {
      const written = this.bytes.subarray(start, at);
      this.moveTo(this.slab(wanted), written.length);
      this.bytes.set(written);
    }
    this.capacity = Math.min(this.start + wanted, this.bytes.length);
  }

  /** Takes a large value out of the spare slab, or else lets it keep a slab that it nearly fills. */
  private trim(): void {
    const { bytes, at } = this;
    if (at * 1.25 > bytes.length) this.spare = undefined;
    else this.moveTo(new Chunk(copyOf(bytes.subarray(0, at))), at);
  }

  private slab(size: number): Chunk {
    if (size === SLAB_BYTES) return takeSlab();
    const spare = this.spare?.deref();
    if (spare !== undefined && spare.bytes.length >= size) return spare;
    const slab = new Chunk(allocate(size));
    this.spare = new WeakRef(slab);
    return slab;
  }

  private moveTo(chunk: Chunk, at: number): void {
    release(this.chunk);
    this.chunk = chunk;
    this.bytes = chunk.bytes;
    this.view = chunk.view;
    this.start = 0;
    this.at = at;
  }
}
