import { readBinary } from './binary-reader.js';
import type { Chunk } from './chunk.js';
import { GeneralReader } from './general-reader.js';
import { LONGEST_SHORT, recentString, shortString } from './short-strings.js';
import { ATTACHED_STRING } from './tags.js';

/** Short strings are cut from one longer string, for one call into Node. It grows with the value. */
const FIRST_WINDOW = 256;
const WIDEST_WINDOW = 2048;

/** Reads what a `Writer` wrote. Nothing that it returns shares memory with the chunk. */
export class Reader {
  private readonly bytes: Buffer;
  private readonly view: DataView;
  private window = '';
  private windowStart = 0;

  constructor(
    chunk: Chunk,
    public at: number,
    private readonly items: unknown[] | undefined,
  ) {
    this.bytes = chunk.bytes;
    this.view = chunk.view;
  }

  attachment(index: number): unknown {
    const item = this.items?.[index];
    if (item === undefined) throw new RangeError('an attachment is missing');
    return item;
  }

  byte(): number {
    return this.bytes[this.at++] as number;
  }

  count(): number {
    const first = this.byte();
    return first < 128 ? first : this.longCount(first);
  }

  /** A view on the next bytes, to be copied at once. */
  raw(size: number): Uint8Array {
    return new Uint8Array(this.bytes.buffer, this.skip(size), size);
  }

  boolean(): boolean {
    return this.byte() === 1;
  }

  number(): number {
    const { at } = this;
    this.at = at + 8;
    return this.view.getFloat64(at, true);
  }

  numbers(): number[] {
    const list = this.numberRoom();
    this.numbersInto(list, 0, list.length);
    return list;
  }

  /** An array as long as the list of numbers that comes next. */
  numberRoom(): number[] {
    const length = this.count();
    this.at = this.skip(length * 8);
    return new Array<number>(length);
  }

  numbersInto(list: number[], from: number, to: number): void {
    const at = this.skip((to - from) * 8) - from * 8;
    const { view } = this;
    for (let i = from; i < to; i++) list[i] = view.getFloat64(at + i * 8, true);
  }

  bigint(): bigint {
    const form = this.byte();
    if (form === 0) return this.view.getBigInt64(this.skip(8), true);
    const magnitude = BigInt(`0x${this.string()}`);
    return form === 2 ? -magnitude : magnitude;
  }

  string(): string {
    const header = this.count();
    const length = header >>> 1;
    const from = this.at - this.windowStart;
    if (header & 1 || from + length > this.window.length) return this.freshString(header);
    this.at += length;
    return this.window.slice(from, from + length);
  }

  /** A string that is about to name a property. */
  key(): string {
    return this.ownString(LONGEST_SHORT);
  }

  /**
   * Slower than `string`, but it takes less memory: a short string keeps no window alive, and one of
   * up to `cached` characters is made once for as long as it keeps coming.
   */
  ownString(cached: number): string {
    const { bytes } = this;
    const header = bytes[this.at] as number;
    if (header & 1 || !(header <= LONGEST_SHORT * 2)) return this.string();
    const length = header >> 1;
    const at = this.skip(length + 1);
    if (length > cached) return shortString(bytes, at, length);
    return recentString(bytes, this.view, at, length);
  }

  date(): Date {
    return new Date(this.number());
  }

  binary(): unknown {
    return readBinary(this);
  }

  unknown(): unknown {
    return new GeneralReader(this).value();
  }

  private longCount(first: number): number {
    let value = first - 128;
    for (let scale = 128; scale < 2 ** 40; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new RangeError('a length has no end');
  }

  private freshString(header: number): string {
    const { bytes } = this;
    const length = header >>> 1;
    if (header === ATTACHED_STRING) return this.attachment(this.count()) as string;
    if (header & 1) return bytes.toString('utf16le', this.skip(length * 2), this.at);
    const start = this.skip(length);
    const width = Math.min(this.window.length * 2 || FIRST_WINDOW, WIDEST_WINDOW);
    if (length > width / 2) return bytes.toString('latin1', start, this.at);
    this.windowStart = start;
    this.window = bytes.toString('latin1', start, start + width);
    return this.window.slice(0, length);
  }

  /** Steps over the next bytes, and returns where they start. */
  private skip(size: number): number {
    const { at } = this;
    if (at + size > this.bytes.length) throw new RangeError('it ends too soon');
    this.at = at + size;
    return at;
  }
}
