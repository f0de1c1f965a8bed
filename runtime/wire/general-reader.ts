import { messageOf, PoolgenError } from '../base/errors.js';
import { createError } from './error-classes.js';
import { defineField, setField } from './guards.js';
import { builtInClass, known } from './known-classes.js';
import type { Reader } from './reader.js';
import * as Tag from './tags.js';

/** Reads one value in the self-describing encoding. */
export function readGeneral(r: Reader): unknown {
  return read(r, []);
}

/** `seen` holds the objects in the order in which the writer met them: each before its parts. */
function read(r: Reader, seen: unknown[]): unknown {
  const tag = r.byte();
  if (tag === Tag.STRING) return r.string();
  if (tag >= Tag.SMALL && tag !== Tag.TYPED) return tag - Tag.SMALL;
  switch (tag) {
    case Tag.NUMBER:
      return r.number();
    case Tag.OBJECT:
      return fields(r, seen, {});
    case Tag.ARRAY: {
      const list = note<unknown[]>(seen, []);
      for (let left = r.count(); left > 0; left--) list.push(read(r, seen));
      return list;
    }
    case Tag.UNDEFINED:
      return undefined;
    case Tag.NULL:
      return null;
    case Tag.FALSE:
      return false;
    case Tag.TRUE:
      return true;
    default:
      return readRare(r, seen, tag);
  }
}

function readRare(r: Reader, seen: unknown[], tag: number): unknown {
  switch (tag) {
    case Tag.BIGINT:
      return r.bigint();
    case Tag.SEEN:
      return seen[r.count()];
    case Tag.IRREGULAR_ARRAY:
      return fields(r, seen, sparse(r.count()));
    case Tag.NUMBERS:
      return note(seen, r.numbers());
    case Tag.DATE:
      return note(seen, r.date());
    case Tag.BINARY:
      return note(seen, r.binary());
    case Tag.MAP: {
      const map = note(seen, new Map());
      for (let left = r.count(); left > 0; left--) map.set(read(r, seen), read(r, seen));
      return map;
    }
    case Tag.SET: {
      const set = note(seen, new Set());
      for (let left = r.count(); left > 0; left--) set.add(read(r, seen));
      return set;
    }
    case Tag.REGEXP:
      return note(seen, new RegExp(r.string(), r.string()));
    case Tag.BOXED:
      return note(seen, Object(read(r, seen)));
    case Tag.ERROR: {
      const error = note(seen, createError(r.string(), r.string(), r.string()));
      const { inError } = r;
      r.inError = true;
      for (let left = r.count(); left > 0; left--) {
        const key = r.key();
        const enumerable = r.boolean();
        defineField(error, key, read(r, seen), enumerable);
      }
      r.inError = inError;
      return error;
    }
    case Tag.INSTANCE:
      return instance(r, seen);
    case Tag.HOST:
      return note(seen, r.attachment(r.count()));
    case Tag.DROPPED:
      return note(seen, undefined);
    default:
      throw new RangeError(tag ? `${tag} is not a known tag` : 'it ends too soon');
  }
}

function instance(r: Reader, seen: unknown[]): unknown {
  const place = seen.push(undefined) - 1;
  const mark = r.count();
  const name = r.key();
  const data = read(r, seen);
  try {
    const Class = mark ? known.registry?.forName(name, mark) : builtInClass(name);
    if (Class) return (seen[place] = Class.decode(data));
    throw new Error('no module under values exports that name here');
  } catch (cause) {
    if (r.inError) return undefined;
    const message = `a value of ${name} could not be decoded: ${messageOf(cause)}`;
    throw new PoolgenError('POOLGEN_NOT_SENDABLE', message, { cause });
  }
}

function note<T>(seen: unknown[], object: T): T {
  seen.push(object);
  return object;
}

function fields(r: Reader, seen: unknown[], object: object): object {
  seen.push(object);
  for (let left = r.count(); left > 0; left--) {
    setField(object as Record<string, unknown>, r.key(), read(r, seen));
  }
  return object;
}

/** An array of holes. Unlike `new Array(length)`, a long one takes no memory for them. */
function sparse(length: number): unknown[] {
  const array: unknown[] = [];
  if (length === 0) return array;
  array[length - 1] = undefined;
  Reflect.deleteProperty(array, length - 1);
  return array;
}
