import { messageOf, PoolgenError } from '../base/errors.js';
import { createError } from './error-classes.js';
import { defineField, setField } from './guards.js';
import { builtInClass, known } from './known-classes.js';
import { Pieces } from './pieces.js';
import type { Reader } from './reader.js';
import { makerFor, type RecordMaker } from './record-maker.js';
import * as Tag from './tags.js';

/** Stands for a value of which only a part has been read. */
export const UNFINISHED = Symbol();
const UNFINISHED_LIST = Symbol();

const NEVER = Infinity;
const RESUMING = -1;
/** Past this, collecting a value costs more than making it, so its strings had better be small. */
const LARGE_BYTES = 256 * 1024;
/** Strings up to this length tend to repeat. */
const WORD = 16;
/** Arrays between these lengths are read in pieces. To join more would hold the thread for long. */
const SHORT_LIST = 1024;
const HUGE_LIST = 2 ** 18;

/**
 * Reads one value in the self-describing encoding, whole or in steps. To end a step, each part that
 * is under way notes how to go on, and returns `UNFINISHED` to the part around it.
 */
export class GeneralReader {
  /** The objects in the order in which the writer met them: each before its parts. */
  private readonly seen = new Pieces();
  private readonly makers: RecordMaker[] = [];
  /** Up to `top`, the values of the records that are under way. */
  private readonly values: unknown[] = [undefined];
  private top = 0;
  /** An error must arrive whatever it holds, so inside one, what cannot be decoded is left out. */
  private inError = false;
  private pauseAt = NEVER;
  private readonly largeFrom: number;
  /** How to go on with each part that is under way, innermost first. */
  private readonly paused: (() => unknown)[] = [];

  constructor(
    private readonly r: Reader,
    private stepBytes = NEVER,
  ) {
    this.largeFrom = r.at + LARGE_BYTES;
  }

  /** Reads about `stepBytes` more. Returns `UNFINISHED` until the value is whole. */
  step(): unknown {
    this.pauseAt = RESUMING;
    return this.value();
  }

  value(): unknown {
    const { r } = this;
    if (r.at > this.pauseAt) return this.pauseOrResume();
    const tag = r.byte();
    if (tag === Tag.STRING) return r.at < this.largeFrom ? r.string() : r.ownString(WORD);
    if (tag >= Tag.SMALL && tag !== Tag.TYPED) return tag - Tag.SMALL;
    switch (tag) {
      case Tag.NUMBER:
        return r.number();
      case Tag.UNDEFINED:
        return undefined;
      case Tag.NULL:
        return null;
      case Tag.FALSE:
        return false;
      case Tag.TRUE:
        return true;
      default:
        return this.other(tag);
    }
  }

  private pauseOrResume(): unknown {
    if (this.pauseAt !== RESUMING) return UNFINISHED;
    const resume = this.paused.pop();
    if (this.paused.length === 0) this.pauseAt = this.r.at + this.stepBytes;
    return resume ? resume() : this.value();
  }

  /** Takes a bound method, since a closure would slow each call of the method that made it. */
  private pause(resume: () => unknown): unknown {
    this.paused.push(resume);
    return UNFINISHED;
  }

  private other(tag: number): unknown {
    const { r, seen } = this;
    switch (tag) {
      case Tag.RECORD:
        return this.record(this.makers[r.count()]!, seen.add(UNFINISHED), this.top, 0);
      case Tag.OBJECT:
        return this.fields(this.note({}), r.count());
      case Tag.ARRAY: {
        const length = r.count();
        if (length <= SHORT_LIST) return this.items(this.note(Array(length)), 0, length);
        if (length > HUGE_LIST) return this.items(this.note([]), 0, length);
        return this.longList(new Pieces(), seen.add(UNFINISHED_LIST), length);
      }
      default:
        return this.rare(tag);
    }
  }

  private rare(tag: number): unknown {
    const { r, seen } = this;
    switch (tag) {
      case Tag.FIRST_RECORD: {
        const keys: string[] = [];
        for (let left = r.count(); left > 0; left--) keys.push(r.key());
        const maker = makerFor(keys);
        this.makers.push(maker);
        return this.record(maker, seen.add(UNFINISHED), this.top, 0);
      }
      case Tag.BIGINT:
        return r.bigint();
      case Tag.SEEN: {
        const place = r.count();
        const object = seen.get(place);
        // A record or a long list that holds itself is needed before its values are there.
        return typeof object === 'symbol'
          ? seen.set(place, object === UNFINISHED ? {} : [])
          : object;
      }
      case Tag.IRREGULAR_ARRAY:
        return this.fields(this.note(sparse(r.count())), r.count());
      case Tag.NUMBERS:
        return this.numbers(this.note(r.numberRoom()), 0);
      case Tag.DATE:
        return this.note(r.date());
      case Tag.BINARY:
        return this.note(r.binary());
      case Tag.MAP:
        return this.members(this.note(new Map()), r.count() * 2);
      case Tag.SET:
        return this.members(this.note(new Set()), r.count());
      case Tag.REGEXP:
        return this.note(new RegExp(r.string(), r.string()));
      case Tag.BOXED:
        return this.note(Object(this.whole()));
      case Tag.ERROR:
        return this.error();
      case Tag.INSTANCE:
        return this.instance(seen.add(undefined), r.count(), r.key());
      case Tag.HOST:
        return this.note(r.attachment(r.count()));
      case Tag.DROPPED:
        return this.note(undefined);
      default:
        throw new RangeError(tag ? `${tag} is not a known tag` : 'it ends too soon');
    }
  }

  private record(maker: RecordMaker, place: number, from: number, index: number): unknown {
    const { values, seen } = this;
    for (const { length } = maker.keys; index < length; index++) {
      const value = this.value();
      if (value === UNFINISHED)
        return this.pause(this.record.bind(this, maker, place, from, index));
      values[this.top++] = value;
    }
    this.top = from;
    const early = seen.get(place);
    if (early !== UNFINISHED) return maker.fill(early as object, values, from);
    return seen.set(place, maker.make(values, from));
  }

  private fields(object: object, left: number, key?: string): unknown {
    for (; left > 0; left--, key = undefined) {
      key ??= this.r.key();
      const value = this.value();
      if (value === UNFINISHED) return this.pause(this.fields.bind(this, object, left, key));
      setField(object as Record<string, unknown>, key, value);
    }
    return object;
  }

  private items(list: unknown[], index: number, length: number): unknown {
    for (; index < length; index++) {
      const item = this.value();
      if (item === UNFINISHED) return this.pause(this.items.bind(this, list, index, length));
      list[index] = item;
    }
    return list;
  }

  private longList(items: Pieces, place: number, length: number): unknown {
    while (items.length < length) {
      const item = this.value();
      if (item === UNFINISHED) return this.pause(this.longList.bind(this, items, place, length));
      items.add(item);
    }
    const early = this.seen.get(place);
    if (!Array.isArray(early)) return this.seen.set(place, items.join());
    for (const item of items.join()) early.push(item);
    return early;
  }

  private numbers(list: number[], from: number): unknown {
    const to = Math.min(list.length, from + this.stepBytes);
    this.r.numbersInto(list, from, to);
    return to < list.length ? this.pause(this.numbers.bind(this, list, to)) : list;
  }

  /** A Map's keys and values each count as one. */
  private members(
    into: Set<unknown> | Map<unknown, unknown>,
    left: number,
    key?: unknown,
  ): unknown {
    for (; left > 0; left--) {
      const value = this.value();
      if (value === UNFINISHED) return this.pause(this.members.bind(this, into, left, key));
      if (into instanceof Set) into.add(value);
      else if (left % 2 === 0) key = value;
      else into.set(key, value);
    }
    return into;
  }

  private error(): Error {
    const { r, inError } = this;
    const error = this.note(createError(r.string(), r.string(), r.string()));
    this.inError = true;
    for (let left = r.count(); left > 0; left--) {
      const key = r.key();
      const enumerable = r.boolean();
      defineField(error, key, this.whole(), enumerable);
    }
    this.inError = inError;
    return error;
  }

  private instance(place: number, mark: number, name: string): unknown {
    const data = this.value();
    if (data === UNFINISHED) return this.pause(this.instance.bind(this, place, mark, name));
    try {
      const Class = mark ? known.registry?.forName(name, mark) : builtInClass(name);
      if (Class) return this.seen.set(place, Class.decode(data));
      throw new Error('no module under values exports that name here');
    } catch (cause) {
      if (this.inError) return undefined;
      const message = `a value of ${name} could not be decoded: ${messageOf(cause)}`;
      throw new PoolgenError('POOLGEN_NOT_SENDABLE', message, { cause });
    }
  }

  /** A part that no step may end in. */
  private whole(): unknown {
    const { pauseAt, stepBytes } = this;
    this.pauseAt = this.stepBytes = NEVER;
    const value = this.value();
    this.pauseAt = pauseAt;
    this.stepBytes = stepBytes;
    return value;
  }

  private note<T>(object: T): T {
    this.seen.add(object);
    return object;
  }
}

/** An array of holes. Unlike `new Array(length)`, a long one takes no memory for them. */
function sparse(length: number): unknown[] {
  const array: unknown[] = [];
  if (length === 0) return array;
  array[length - 1] = undefined;
  Reflect.deleteProperty(array, length - 1);
  return array;
}
