import { types } from 'node:util';
import { messageOf } from '../base/errors.js';
import { isBinary, writeBinary } from './binary-writer.js';
import { Declared } from './declared.js';
import { errorClassKey, errorName, errorProperties, holdsData, isError } from './error-classes.js';
import { describeInstance, hasNodeHook, isFields, isList } from './guards.js';
import { assertUsable, cloneByNode, isSubclassed } from './instances.js';
import { KeyLists, MOST_KEYS } from './key-lists.js';
import { valueClassOf, type ValueClass } from './known-classes.js';
import type { Places } from './places.js';
import { explain, NOT_FLAT, Refusal, type Step } from './refusal.js';
import * as Tag from './tags.js';
import { marked } from './transfer.js';
import type { Writer } from './writer.js';

/** Among this few objects, it does not pay to look for keys that repeat. */
const FEW_OBJECTS = 8;
const MAP_KEYS = Symbol('.keys()[]');
const MAP_VALUES = Symbol('.values()[]');
const ENCODED = Symbol('.encode()');

type Fields = Record<string, unknown>;

/**
 * Writes any value in the self-describing encoding. False if that is not enough for a codec's part:
 * an object that occurs twice may be a cycle through the rest, and a layout needs the whole path.
 * Without `places`, an object is written each time that it occurs, as a codec would write it.
 */
export function writeGeneral(w: Writer, value: unknown, places: Places | undefined): boolean {
  const general = new GeneralWriter(w, places);
  try {
    general.value(value);
    w.checkSize(0);
  } catch (thrown) {
    throw explain(thrown, general.path);
  }
  return !general.needsWhole;
}

class GeneralWriter {
  needsWhole = false;
  readonly path: Step[] = [];
  private objectCount = 0;
  private keyLists: KeyLists | undefined = undefined;
  /** An error must arrive whatever it holds, so inside one, what cannot be sent is left out. */
  private inError = false;
  /** The value of a declared type that is being written, and the length of the path to it. */
  private declared: [Declared, number] | undefined = undefined;
  /** The instances whose encoded data is being written. */
  private encoding: Set<object> | undefined = undefined;

  constructor(
    private readonly w: Writer,
    private readonly places: Places | undefined,
  ) {}

  value(value: unknown): unknown {
    const { w } = this;
    if (typeof value === 'string') return w.byte(Tag.STRING) && w.string(value);
    if (typeof value === 'number') {
      const small = value >= 0 && value < Tag.SMALL_RANGE && Object.is(value | 0, value);
      return small ? w.byte(Tag.SMALL + value) : w.byte(Tag.NUMBER) && w.number(value);
    }
    if (typeof value === 'object') return value === null ? w.byte(Tag.NULL) : this.object(value);
    if (typeof value === 'boolean') return w.byte(value ? Tag.TRUE : Tag.FALSE);
    if (typeof value === 'bigint') return w.byte(Tag.BIGINT) && w.bigint(value);
    if (value === undefined || this.inError) return w.byte(Tag.UNDEFINED);
    throw new Refusal(`is a ${typeof value}, which cannot be sent`);
  }

  private object(value: object): unknown {
    const { w } = this;
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Declared.prototype) return this.withLayout(value as Declared);
    const place = this.places === undefined ? -1 : this.places.meet(value);
    if (place >= 0) {
      this.needsWhole = true;
      if (this.encoding?.has(value) && !this.inError) {
        throw new Refusal(`is ${describeInstance(value)} inside its own encoded data`);
      }
      return w.byte(Tag.SEEN) && w.count(place);
    }
    const { maxDepth } = w.rules;
    if (this.path.length + w.trail.length >= maxDepth) {
      throw new Refusal(`is nested past limits.maxDepth (${maxDepth})`, 'POOLGEN_TOO_LARGE');
    }
    if (prototype === Array.prototype && Array.isArray(value)) return this.array(value);
    if (prototype === Object.prototype && !Array.isArray(value))
      return this.record(value, Object.keys(value));
    return this.special(value);
  }

  private withLayout(declared: Declared): void {
    this.declared = [declared, this.path.length];
    this.value(declared.value);
    this.declared = undefined;
  }

  /** The inherited properties that the declared type names. It may refuse the instance instead. */
  private inherited(value: object): string[] {
    if (this.w.codec?.layout && !this.inError) this.needsWhole = true;
    if (!this.declared || this.inError) return [];
    const [{ layout, path }, depth] = this.declared;
    return layout(value, () => [...path, ...this.path.slice(depth)]);
  }

  private part(step: Step, value: unknown): void {
    this.path.push(step);
    this.value(value);
    this.path.pop();
  }

  private array(value: unknown[]): unknown {
    const { w } = this;
    const { length } = value;
    if (!isList(value)) return w.byte(Tag.IRREGULAR_ARRAY) && w.count(length) && this.fields(value);
    if (length > 8 && isNumbers(value)) return w.byte(Tag.NUMBERS) && w.numberList(value);
    w.byte(Tag.ARRAY);
    w.count(length);
    for (let i = 0; i < length; i++) this.part(i, value[i]);
    return true;
  }

  /** Keys that an earlier object had are not written again. */
  private record(value: object, keys: string[]): unknown {
    const { w } = this;
    if (++this.objectCount === FEW_OBJECTS && w.isTransport) this.keyLists = new KeyLists();
    const list = this.inError ? undefined : this.keyLists?.repeated(keys);
    if (list === undefined) return w.byte(Tag.OBJECT) && this.fields(value, keys);
    if (list.place >= 0) {
      w.byte(Tag.RECORD);
      w.count(list.place);
    } else {
      list.place = this.keyLists!.written++;
      w.byte(Tag.FIRST_RECORD);
      w.count(keys.length);
      for (const key of keys) w.string(key);
    }
    return this.values(value as Fields, keys, false);
  }

  private fields(value: object, keys = Object.keys(value)): void {
    if (this.inError) keys = keys.filter((key) => holdsData(value, key));
    this.w.count(keys.length);
    this.values(value as Fields, keys, true);
  }

  private values(fields: Fields, keys: string[], withKeys: boolean): void {
    const { w, path } = this;
    const depth = path.push('') - 1;
    let done = 0;
    // Only in this kind of loop does V8 read a field without looking up its key.
    if (keys.length <= MOST_KEYS) {
      for (const key in fields) {
        if (key !== keys[done]) break;
        path[depth] = key;
        if (withKeys) w.string(key);
        this.value(fields[key]);
        done++;
      }
    }
    for (; done < keys.length; done++) {
      const key = (path[depth] = keys[done]!);
      if (withKeys) w.string(key);
      this.value(fields[key]);
    }
    path.pop();
  }

  private special(value: object): unknown {
    const { w } = this;
    if (!Array.isArray(value) && isFields(value)) return this.data(value, false);
    const Class = valueClassOf(value, w.rules);
    if (Class) return this.encoded(value, Class);
    if (isBinary(value)) return this.leniently(() => writeBinary(w, value, Tag.BINARY));
    if (isSubclassed(value)) this.inherited(value);
    if (Array.isArray(value)) return this.array(value);
    if (types.isDate(value))
      return w.byte(Tag.DATE) && w.number(Date.prototype.getTime.call(value));
    if (types.isMap(value)) return this.map(value);
    if (types.isSet(value)) return this.set(value);
    if (isError(value)) return this.error(value);
    // These two are read from a copy, since the original's own properties may hide what it holds.
    if (types.isRegExp(value)) {
      const { source, flags } = new RegExp(value);
      return w.byte(Tag.REGEXP) && w.string(source) && w.string(flags);
    }
    if (types.isBoxedPrimitive(value) && !types.isSymbolObject(value)) {
      return w.byte(Tag.BOXED) && this.value(cloneByNode(value).valueOf());
    }
    return this.leniently(() => this.instance(value));
  }

  private encoded(value: object, Class: ValueClass): void {
    const { w } = this;
    let data: unknown;
    try {
      data = Class.encode(value);
      if (w.rules.isMessage) Class.decode(data);
    } catch (cause) {
      if (this.inError) return void w.byte(Tag.DROPPED);
      const reason = `is a value of ${Class.name}, whose definition threw: ${messageOf(cause)}`;
      throw new Refusal(reason, undefined, { cause });
    }
    w.rules.onValueClass?.();
    w.byte(Tag.INSTANCE);
    w.count(Class.mark);
    w.string(Class.name);
    (this.encoding ??= new Set()).add(value);
    this.part(ENCODED, data);
    this.encoding.delete(value);
  }

  private map(value: Map<unknown, unknown>): void {
    const entries = [...Map.prototype.entries.call(value)];
    this.w.byte(Tag.MAP);
    this.w.count(entries.length);
    for (const [key, item] of entries) {
      this.part(MAP_KEYS, key);
      this.part(MAP_VALUES, item);
    }
  }

  private set(value: Set<unknown>): void {
    const items = [...Set.prototype.values.call(value)];
    this.w.byte(Tag.SET);
    this.w.count(items.length);
    items.forEach((item, i) => this.part(i, item));
  }

  private error(error: Error): void {
    const { w, inError } = this;
    const properties = errorProperties(error);
    w.byte(Tag.ERROR);
    w.string(errorClassKey(error));
    w.string(errorName(error));
    w.string(messageOf(error));
    w.count(properties.length);
    this.inError = true;
    for (const { key, value, enumerable } of properties) {
      w.string(key);
      w.boolean(enumerable);
      this.part(key, value);
    }
    this.inError = inError;
  }

  /** An object of some other class: Node's own, which it clones or moves, or else plain data. */
  private instance(value: object): unknown {
    const { w } = this;
    const moving = marked.has(value);
    const mayBeNodes = Symbol.toStringTag in value || hasNodeHook(value, 'clone');
    const copy = moving || !mayBeNodes ? value : cloneByNode(value);
    if (!moving && (!mayBeNodes || isFields(copy))) return this.data(value, true);
    if (w.rules.flat) throw new Refusal(`is ${describeInstance(value)}, which ${NOT_FLAT}`);
    const index = moving ? w.attachments().move(value) : w.attachments().add(copy);
    return w.byte(Tag.HOST) && w.count(index);
  }

  /** An instance as a plain object. One that `mayBreak` is refused if that would be of no use. */
  private data(value: object, mayBreak: boolean): unknown {
    const keys = Object.keys(value);
    const ownCount = keys.length;
    if (Object.getPrototypeOf(value)) for (const key of this.inherited(value)) keys.push(key);
    // What an old reader cannot be given whole, it gets as it always has.
    if (mayBreak && !this.w.rules.hasOldReader) assertUsable(value, keys, ownCount, this.inError);
    return this.record(value, keys);
  }

  /** `write` must refuse before it has written anything. */
  private leniently(write: () => unknown): void {
    try {
      write();
    } catch (thrown) {
      const isUnsendable = thrown instanceof Refusal && thrown.code === 'POOLGEN_NOT_SENDABLE';
      if (!isUnsendable || !this.inError) throw thrown;
      this.w.byte(Tag.DROPPED);
    }
  }
}

function isNumbers(list: unknown[]): boolean {
  for (let i = 0; i < list.length; i++) if (typeof list[i] !== 'number') return false;
  return true;
}
