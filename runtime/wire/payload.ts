import { PoolgenError } from '../base/errors.js';
import type { Attachments } from './attachments.js';
import type { Chunk } from './chunk.js';
import type { Codec } from './codec.js';
import { declaredAs } from './declared.js';
import type { Payload, Rules } from './encoded.js';
import { known } from './known-classes.js';
import { Reader } from './reader.js';
import { explain } from './refusal.js';
import { TYPED } from './tags.js';
import { Writer } from './writer.js';

export { declaredAs } from './declared.js';
export { compact } from './compact.js';
export type { Attachments, Payload, Rules };

// A getter may call a client while its object is being written, so a writer in use is taken away.
let lastingWriter: Writer | undefined;
let transientWriter: Writer | undefined;

/**
 * Encodes a value into bytes that are never overwritten. Throws a PoolgenError that names the path
 * to a part which cannot be sent; nothing has then been taken from the value.
 */
export function encode(
  into: Payload,
  codec: Codec | undefined,
  value: unknown,
  rules: Rules,
): void {
  const w = lastingWriter ?? new Writer(true);
  lastingWriter = undefined;
  write(w, into, codec, value, rules);
  lastingWriter = w;
}

/** Like `encode`, but the next call of this function may overwrite the bytes. */
export function encodeTransient(
  into: Payload,
  codec: Codec | undefined,
  value: unknown,
  rules: Rules,
): void {
  const w = transientWriter ?? new Writer(false);
  transientWriter = undefined;
  write(w, into, codec, value, rules);
  transientWriter = w;
}

function write(
  w: Writer,
  into: Payload,
  codec: Codec | undefined,
  value: unknown,
  rules: Rules,
): void {
  if (
    codec === undefined ||
    known.registry?.withoutCodecs.has(rules.project) ||
    !writeTyped(w, codec, value, rules)
  ) {
    w.begin(rules, undefined, undefined);
    try {
      w.unknown(declaredAs(value, codec));
    } catch (error) {
      // The error's stack trace holds on to the writer, for as long as the error is kept.
      w.discard();
      throw error;
    }
  }
  w.finish(into);
}

function writeTyped(w: Writer, codec: Codec, value: unknown, rules: Rules): boolean {
  w.begin(rules, codec, value);
  try {
    if (w.byte(TYPED) && codec.write(w, value)) {
      w.checkSize(0);
      return true;
    }
  } catch {
    // The general encoding either copes with the value, or fails again and can say where.
  }
  w.discard();
  return false;
}

/** Decodes with the codec that encoded. The value adopts the attached `items` without a copy. */
export function decode(
  chunk: Chunk,
  start: number,
  codec: Codec | undefined,
  items: unknown[] | undefined,
): unknown {
  const typed = codec !== undefined && chunk.bytes[start] === TYPED;
  const r = new Reader(chunk, typed ? start + 1 : start, items);
  try {
    return typed ? codec.read(r) : r.unknown();
  } catch (thrown) {
    if (thrown instanceof PoolgenError) throw thrown;
    // Under a generous maxDepth, a thread with a larger stack can write more than this one can read.
    throw explain(thrown, []);
  }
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
