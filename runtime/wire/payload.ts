import { PoolgenError } from '../base/errors.js';
import type { Attachments } from './attachments.js';
import type { Chunk } from './chunk.js';
import type { Codec } from './codec.js';
import { declaredAs } from './declared.js';
import type { Payload, Rules } from './encoded.js';
import { writeGeneral } from './general-writer.js';
import { known } from './known-classes.js';
import { Reader } from './reader.js';
import { explain } from './refusal.js';
import { PASSED_ON, TYPED } from './tags.js';
import { Writer } from './writer.js';

export { declaredAs } from './declared.js';
export { compact } from './compact.js';
export type { Attachments, Payload, Rules };

// A getter may call a client while its object is being written, so a writer in use is taken away.
let lastingWriter: Writer | undefined;
let transientWriter: Writer | undefined;
/** The codecs that passed their last value on for its length. The next is most likely long too. */
let overtaxed: WeakSet<Codec> | undefined;

/**
 * Encodes a value into bytes that stay as they are until their chunk is released.
 * Throws a PoolgenError that names the path
 * to a part which cannot be sent; nothing has then been taken from the value. Returns false if the
 * value did not match the codec's type.
 */
export function encode(
  into: Payload,
  codec: Codec | undefined,
  value: unknown,
  rules: Rules,
): boolean {
  const w = lastingWriter ?? new Writer(true);
  lastingWriter = undefined;
  const fits = write(w, into, codec, value, rules);
  lastingWriter = w;
  return fits;
}

/** Like `encode`, but the next call of this function may overwrite the bytes. */
export function encodeTransient(
  into: Payload,
  codec: Codec | undefined,
  value: unknown,
  rules: Rules,
): boolean {
  const w = transientWriter ?? new Writer(false);
  transientWriter = undefined;
  const fits = write(w, into, codec, value, rules);
  transientWriter = w;
  return fits;
}

function write(
  w: Writer,
  into: Payload,
  codec: Codec | undefined,
  value: unknown,
  rules: Rules,
): boolean {
  let fits = true;
  if (codec === undefined) writeExactly(w, value, rules, false);
  else fits = writeDeclared(w, codec, value, rules);
  w.finish(into);
  return fits;
}

/** Takes the first way that works, from the quickest on. False if the value belies its type. */
function writeDeclared(w: Writer, codec: Codec, value: unknown, rules: Rules): boolean {
  if (overtaxed?.has(codec) && writeIfLong(w, codec, value, rules)) return true;
  // Only the app reads in slices, and all that a codec writes for it is transient.
  if (writeTyped(w, codec, value, rules, !w.lasting)) return true;
  if (w.verdict === 'long') {
    if (writeCopies(w, codec, value, rules)) return true;
    // By its codec, a value may keep within limits that it passes in the general encoding.
    if (writeTyped(w, codec, value, rules, false)) return true;
  }
  const fits = w.verdict !== 'misfit';
  writeExactly(w, declaredAs(value, codec), rules, fits);
  return fits;
}

function writeExactly(w: Writer, value: unknown, rules: Rules, isPassedOn: boolean): void {
  w.begin(rules, undefined, undefined);
  try {
    if (isPassedOn && w.isTransport) w.byte(PASSED_ON);
    w.unknown(value);
  } catch (error) {
    // The error's stack trace holds on to the writer, for as long as the error is kept.
    w.discard();
    throw error;
  }
}

function writeTyped(
  w: Writer,
  codec: Codec,
  value: unknown,
  rules: Rules,
  mayPassOn: boolean,
): boolean {
  w.begin(rules, codec, value, mayPassOn);
  try {
    if (known.registry?.withoutCodecs.has(rules.project)) w.decline();
    else if (w.byte(TYPED) && codec.write(w, value)) {
      w.checkSize(0);
      return true;
    }
  } catch {
    // The general encoding either copes with the value, or fails again and can say where.
  }
  w.discard();
  return false;
}

/** The general encoding, without its search for objects that occur twice, which is most of its cost. */
function writeCopies(w: Writer, codec: Codec, value: unknown, rules: Rules): boolean {
  w.begin(rules, undefined, value);
  if (!w.isTransport) return false;
  try {
    w.byte(PASSED_ON);
    writeGeneral(w, declaredAs(value, codec), undefined);
    if (w.isLong) (overtaxed ??= new WeakSet()).add(codec);
    return true;
  } catch {
    // A cycle runs into a limit.
    w.discard();
    return false;
  }
}

/** Spares a long value the start that its codec would make in vain. */
function writeIfLong(w: Writer, codec: Codec, value: unknown, rules: Rules): boolean {
  if (writeCopies(w, codec, value, rules) && w.isLong) return true;
  overtaxed!.delete(codec);
  w.discard();
  return false;
}

/** Whether a value that had a codec did not match its type. */
export function isFallback({ bytes }: Chunk, start: number): boolean {
  return bytes[start] !== TYPED && bytes[start] !== PASSED_ON;
}

/** A reader at the value itself, past any tag that says who wrote it. */
export function readerFor(chunk: Chunk, start: number, items: unknown[] | undefined): Reader {
  return new Reader(chunk, isFallback(chunk, start) ? start : start + 1, items);
}

/** Decodes with the codec that encoded. The value adopts the attached `items` without a copy. */
export function decode(
  chunk: Chunk,
  start: number,
  codec: Codec | undefined,
  items: unknown[] | undefined,
): unknown {
  const typed = codec !== undefined && chunk.bytes[start] === TYPED;
  const r = readerFor(chunk, start, items);
  try {
    return typed ? codec.read(r) : r.unknown();
  } catch (thrown) {
    throw unreadable(thrown);
  }
}

/** Under a generous maxDepth, a thread with a larger stack can write more than this one can read. */
export function unreadable(thrown: unknown): PoolgenError {
  return thrown instanceof PoolgenError ? thrown : explain(thrown, []);
}

export function emptyPayload(): Payload {
  return { chunk: undefined, start: 0, end: 0, attachments: undefined };
}

/** The value as it would arrive on the other side. */
export function cloneValue<T>(value: T, rules: Rules): T {
  const payload = emptyPayload();
  encode(payload, undefined, value, rules);
  return decode(payload.chunk as Chunk, payload.start, undefined, payload.attachments?.items) as T;
}
