import { types } from 'node:util';
import { messageOf } from '../base/errors.js';
import { isBinary, writeBinary } from './binary-writer.js';
import { errorClassKey, errorName, errorProperties, holdsData, isError } from './error-classes.js';
import { className, hasNodeHook, isFields, isList } from './guards.js';
import { explain, NOT_FLAT, Refusal, type Step } from './refusal.js';
import * as Tag from './tags.js';
import { isMovableHost, marked } from './transfer.js';
import type { Writer } from './writer.js';

/** Up to this many objects, searching a list is quicker than keeping a Map. */
const FEW_OBJECTS = 32;
const MAP_KEYS = Symbol('.keys()[]');
const MAP_VALUES = Symbol('.values()[]');

/** Writes any value in the self-describing encoding. False if some object occurred twice in it. */
export function writeGeneral(w: Writer, value: unknown): boolean {
  const general = new GeneralWriter(w);
  try {
    general.value(value);
    w.checkSize(0);
  } catch (thrown) {
    throw explain(thrown, general.path);
  }
  return !general.repeated;
}

class GeneralWriter {
  repeated = false;
  readonly path: Step[] = [];
  private readonly objects: object[] = [];
  private places: Map<object, number> | undefined = undefined;
  /** An error must arrive whatever it holds, so inside one, what cannot be sent is left out. */
  private inError = false;

  constructor(private readonly w: Writer) {}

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
    const place = this.placeOf(value);
    if (place >= 0) {
      this.repeated = true;
      return w.byte(Tag.SEEN) && w.count(place);
    }
    const { maxDepth } = w.rules;
    if (this.path.length + w.trail.length >= maxDepth) {
      throw new Refusal(`is nested past limits.maxDepth (${maxDepth})`, 'POOLGEN_TOO_LARGE');
    }
    if (Array.isArray(value)) return this.array(value);
    if (isFields(value)) return w.byte(Tag.OBJECT) && this.fields(value);
    return this.special(value);
  }

  /** Where the object was first met, or -1 when that is now. */
  private placeOf(value: object): number {
    const { objects, places } = this;
    const place = places ? (places.get(value) ?? -1) : objects.indexOf(value);
    if (place >= 0) return place;
    if (places) places.set(value, places.size);
    else if (objects.push(value) > FEW_OBJECTS)
      this.places = new Map(objects.map((o, i) => [o, i]));
    return -1;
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

  private fields(value: object): void {
    const fields = value as Record<string, unknown>;
    let keys = Object.keys(fields);
    if (this.inError) keys = keys.filter((key) => holdsData(fields, key));
    this.w.count(keys.length);
    for (const key of keys) {
      this.w.string(key);
      this.path.push(key);
      this.value(fields[key]);
      this.path.pop();
    }
  }

  private special(value: object): unknown {
    const { w } = this;
    if (types.isDate(value))
      return w.byte(Tag.DATE) && w.number(Date.prototype.getTime.call(value));
    if (isBinary(value)) return this.leniently(() => writeBinary(w, value, Tag.BINARY));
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
    if (!moving && (!mayBeNodes || isFields(copy))) return w.byte(Tag.OBJECT) && this.fields(value);
    if (w.rules.flat) throw new Refusal(`is ${describe(value)}, which ${NOT_FLAT}`);
    const index = moving ? w.attachments().move(value) : w.attachments().add(copy);
    return w.byte(Tag.HOST) && w.count(index);
  }

  /** `write` must refuse before it has written anything. */
  private leniently(write: () => unknown): void {
    try {
      write();
    } catch (thrown) {
      const unsendable = thrown instanceof Refusal && thrown.code === 'POOLGEN_NOT_SENDABLE';
      if (!unsendable || !this.inError) throw thrown;
      this.w.byte(Tag.DROPPED);
    }
  }
}

function isNumbers(list: unknown[]): boolean {
  for (let i = 0; i < list.length; i++) if (typeof list[i] !== 'number') return false;
  return true;
}

function cloneByNode(value: object): object {
  try {
    return structuredClone(value);
  } catch {
    const hint = isMovableHost(value) ? ' without transfer()' : '';
    throw new Refusal(`is ${describe(value)}, which cannot be sent${hint}`);
  }
}

function describe(value: object): string {
  return `an instance of ${className(value) ?? Object.prototype.toString.call(value)}`;
}
