import { Collector } from './attachments.js';
import { isBinary, writeBinary } from './binary-writer.js';
import type { LaidOutCodec } from './declared.js';
import type { Payload, Rules } from './encoded.js';
import { writeGeneral } from './general-writer.js';
import { isList, takeListedItems } from './guards.js';
import { Places } from './places.js';
import { Refusal } from './refusal.js';
import { SlabWriter } from './slab-writer.js';
import { SLAB_BYTES } from './slabs.js';
import { Survey } from './survey.js';
import { ATTACHED_STRING } from './tags.js';

/** A codec may write this many times a value's own size, by copying what occurs twice in it. */
const MOST_COPIES = 8;

/** Up to this length, a loop copies a string sooner than a call into Node does. */
const SHORT_STRING = 40;
/** A string cannot change, so keeping a long one is cheaper than fresh memory for a copy. */
const ATTACHED_STRING_BYTES = 32 * 1024;
/** A refusal with this code ends the whole value, even inside an error, where others leave a part out. */
const WHOLE_VALUE = 'POOLGEN_TOO_LARGE';
const WIDE_CHARACTER = /[^\0-\xff]/;

/**
 * Why a codec did not finish a value. It is a `misfit` if it belies its type. One that is too `long`
 * has been fit for copying so far. Any other that fits is `declined`.
 */
export type Verdict = 'misfit' | 'long' | 'declined';

/**
 * Writes one value at a time. The methods named after types check their argument and return false
 * if it is something else, so that generated code is a chain of `&&`.
 */
export class Writer extends SlabWriter {
  rules!: Rules;
  /** The codec that is writing, if one is. */
  codec: LaidOutCodec | undefined = undefined;
  /** The values of recursive types that are being written, outermost first. */
  readonly trail: unknown[] = [];
  verdict: Verdict = 'misfit';
  /** Bytes of the value that are in attachments, other than shared or moved ones. */
  private charged = 0;
  private collector: Collector | undefined = undefined;
  /** The whole value, while its objects are written each time that they occur. */
  private typed: unknown = undefined;
  private survey: Survey | undefined = undefined;
  /** Items of long arrays. They are work even when they take no bytes, as in a `null[]`. */
  private listed = 0;
  private mayPassOn = false;
  private hasUnknownObject = false;

  /** Whether the tags that are for transport only may be written. */
  get isTransport(): boolean {
    return !this.rules.isStored && !this.rules.hasOldReader;
  }

  /** Starts a value, which `finish` or `discard` ends. */
  begin(rules: Rules, codec: LaidOutCodec | undefined, typed: unknown, mayPassOn = false): void {
    this.rules = rules;
    this.codec = codec;
    this.typed = typed;
    this.mayPassOn = mayPassOn;
    this.charged = this.listed = 0;
    this.verdict = 'misfit';
    this.hasUnknownObject = false;
  }

  /** Ends the value, and takes what `transfer` marked. */
  finish(into: Payload): void {
    const attachments = this.collector?.accept();
    this.seal(into);
    into.attachments = this.rules.flat ? undefined : attachments;
    this.end();
  }

  /** Drops whatever an unfinished value wrote, borrowed or was about to take. */
  discard(): void {
    this.collector?.discard();
    this.trail.length = 0;
    this.end();
  }

  /** Throws if the value is over the limit, or would be with this many more bytes. */
  checkSize(more: number): void {
    const { maxBytes } = this.rules;
    if (this.at - this.start + this.charged + more <= maxBytes) return;
    throw new Refusal(`goes past limits.maxBytes (${maxBytes} bytes)`, 'POOLGEN_TOO_LARGE');
  }

  charge(bytes: number): void {
    this.checkSize(bytes);
    this.checkCopies(bytes);
    this.charged += bytes;
  }

  attachments(): Collector {
    return (this.collector ??= new Collector());
  }

  /** A whole number from 0, seven bits to a byte. */
  count(value: number): true {
    return value < 128 ? this.byte(value) : this.longCount(value);
  }

  boolean(value: unknown): boolean {
    return typeof value === 'boolean' && this.byte(value ? 1 : 0);
  }

  number(value: unknown): boolean {
    if (typeof value !== 'number') return false;
    const at = this.claim(8);
    this.view.setFloat64(at, value, true);
    return true;
  }

  numbers(value: unknown): boolean {
    return isList(value) && this.numberList(value);
  }

  /** For an array that `isList` has passed. */
  numberList(list: unknown[]): boolean {
    const { length } = list;
    this.count(length);
    const at = this.claim(length * 8);
    const { view } = this;
    for (let i = 0; i < length; i++) {
      const item = list[i];
      if (typeof item !== 'number') return false;
      view.setFloat64(at + i * 8, item, true);
    }
    return true;
  }

  bigint(value: unknown): boolean {
    if (typeof value !== 'bigint') return false;
    if (BigInt.asIntN(64, value) !== value) {
      return this.byte(value < 0 ? 2 : 1) && this.string((value < 0 ? -value : value).toString(16));
    }
    this.byte(0);
    const at = this.claim(8);
    this.view.setBigInt64(at, value, true);
    return true;
  }

  /** Latin-1 when that is enough, else UTF-16, which unlike UTF-8 keeps a lone surrogate. */
  string(value: unknown): boolean {
    if (typeof value !== 'string') return false;
    const { length } = value;
    const { bytes, at } = this;
    if (length > SHORT_STRING || at + length >= this.capacity) return this.longString(value);
    let bits = 0;
    for (let i = 0; i < length; i++) {
      // V8 has many kinds of string. After five, it would look up `value.charCodeAt` each time.
      const code = String.prototype.charCodeAt.call(value, i);
      bytes[at + 1 + i] = code;
      bits |= code;
    }
    if (bits > 0xff) return this.longString(value);
    bytes[at] = length * 2;
    this.at = at + 1 + length;
    return true;
  }

  date(value: unknown): boolean {
    return value instanceof Date && this.number(Date.prototype.getTime.call(value));
  }

  binary(value: unknown): boolean {
    if (!isBinary(value)) return false;
    writeBinary(this, value);
    return true;
  }

  /** False when this part cannot be written apart from the whole. */
  unknown(value: unknown): boolean {
    if (typeof value === 'object' && value !== null) this.hasUnknownObject = true;
    return writeGeneral(this, value, new Places()) || this.decline();
  }

  /** Leaves the value to the general encoding, though it may well match its type. */
  decline(): false {
    this.verdict = 'declined';
    return false;
  }

  /** For a type that is too large to have a codec. Its values go as long ones do. */
  passOnWhole(): false {
    this.verdict = 'long';
    return false;
  }

  /** False in a cycle, and so deep down that only the general encoding can tell if it is too deep. */
  enter(value: unknown): boolean {
    const { trail } = this;
    const depth = trail.length;
    // Going round a cycle, the value halfway up the trail is soon the same as the one at its end.
    // Not so at the top, where a union and then its member enter with the same value.
    if (depth > 2 && trail[depth >> 1] === value && typeof value === 'object') return false;
    return trail.push(value) * 4 <= this.rules.maxDepth || this.decline();
  }

  leave(): true {
    this.trail.pop();
    return true;
  }

  private end(): void {
    this.typed = this.survey = this.collector = undefined;
    this.rewind();
  }

  /**
   * A codec writes an object again each time that it occurs, which can multiply without bound. So
   * it is stopped once it has written far more than the value holds. The general encoding, which
   * then takes over, writes each object once.
   */
  private checkCopies(more: number): void {
    const written = Math.max(this.at - this.start + this.charged + more, this.listed);
    if (written <= SLAB_BYTES || this.typed === undefined) return;
    this.survey ??= new Survey(this.typed, this.rules.flat);
    if (this.survey.reaches(written / MOST_COPIES)) return;
    this.decline();
    throw new Refusal('repeats its parts too often for a codec', WHOLE_VALUE);
  }

  private longCount(value: number): true {
    this.listed += takeListedItems();
    if (this.listed > SLAB_BYTES) {
      this.passOn();
      this.checkCopies(0);
    }
    for (; value >= 128; value = Math.floor(value / 128)) this.byte((value % 128) + 128);
    return this.byte(value);
  }

  private longString(value: string): true {
    const wide = WIDE_CHARACTER.test(value);
    const size = wide ? value.length * 2 : value.length;
    if (size >= ATTACHED_STRING_BYTES && this.lasting && !this.rules.flat) {
      this.charge(size);
      return this.byte(ATTACHED_STRING) && this.count(this.attachments().add(value));
    }
    this.count(value.length * 2 + (wide ? 1 : 0));
    const at = this.claim(size);
    this.bytes.write(value, at, size, wide ? 'utf16le' : 'latin1');
    return true;
  }

  protected checkGrowth(size: number): void {
    this.checkSize(size);
    // One large piece, such as a string, is as quick by a codec.
    if (this.isLong && size < this.at - this.start) this.passOn();
    this.checkCopies(size);
  }

  /** Stops a codec, since only the general encoding can be read in steps. */
  private passOn(): void {
    if (!this.mayPassOn || !this.isTransport) return;
    // Under `unknown` there may well be a graph, whose objects are better tracked than copied.
    this.verdict = this.hasUnknownObject ? 'declined' : 'long';
    throw new Refusal('is too long for a codec', WHOLE_VALUE);
  }
}
