import { types } from 'node:util';
import { PoolgenError } from '../base/errors.js';
import { errorProperties, isError } from '../wire/error-classes.js';
import { className, isFields } from '../wire/guards.js';
import { builtInClass, known, tagOf } from '../wire/known-classes.js';

/** What a hibernating instance leaves behind. */
export interface Snapshot {
  readonly state: unknown;
  /** The objects in `state` that have no prototype. A copy gives them one, but keeps identity. */
  readonly bare: readonly object[];
}

const PLAIN_CLASS = /^(Object|Array|Map|Set|Date|RegExp|(Shared)?ArrayBuffer)$/;

export function fieldsOf(worker: object): object {
  for (const key of Object.keys(worker)) {
    const { writable, configurable } = Object.getOwnPropertyDescriptor(worker, key)!;
    if (!writable && !configurable) refuse(`this.${key} is frozen, so it could not be restored`);
  }
  return { ...worker };
}

export function restoreFields(worker: object, fields: object): void {
  // A field that had been deleted must not come back with its initial value.
  for (const key of Object.keys(worker)) {
    if (!Object.hasOwn(fields, key)) Reflect.deleteProperty(worker, key);
  }
  for (const key of Reflect.ownKeys(fields)) setField(worker, fields, key);
}

export function setField(worker: object, fields: object, key: PropertyKey): void {
  const field = Object.getOwnPropertyDescriptor(fields, key)!;
  // The fields of a sealed instance can change their values and nothing else.
  if (Reflect.defineProperty(worker, key, field)) return;
  Object.defineProperty(worker, key, { value: field.value });
}

/**
 * Prepares `state` for being copied. With `mustBePlain`, it refuses objects whose copies would lose
 * their behaviour silently, since a field's type can lie.
 */
export function takeSnapshot(state: unknown, mustBePlain: boolean): Snapshot {
  const bare: object[] = [];
  // Each object with its path, which is absent where anything goes.
  const found = new Map<object, string | undefined>();
  const add = (part: unknown, path: string | undefined): void => {
    if (typeof part === 'object' && part !== null && !found.has(part)) found.set(part, path);
  };
  add(state, mustBePlain ? 'this' : undefined);
  for (const [value, path] of found) {
    if (ArrayBuffer.isView(value) || isEncodedWhole(value)) continue;
    if (isError(value)) {
      for (const property of errorProperties(value)) add(property.value, undefined);
      continue;
    }
    if (path) assertPlain(value, path);
    const itemPath = path && `an item of ${path}`;
    if (types.isMap(value)) {
      for (const entry of Map.prototype.entries.call(value)) {
        for (const part of entry) add(part, itemPath);
      }
    } else if (types.isSet(value)) {
      for (const item of Set.prototype.values.call(value)) add(item, itemPath);
    } else if (Array.isArray(value)) {
      for (const item of Object.values(value)) add(item, itemPath);
    } else {
      if (Object.getPrototypeOf(value) === null && isFields(value)) bare.push(value);
      for (const key of Object.keys(value)) add(peek(value, key), path && `${path}.${key}`);
    }
  }
  return { state, bare };
}

export function openSnapshot({ state, bare }: Snapshot): unknown {
  for (const object of bare) Object.setPrototypeOf(object, null);
  return state;
}

/** What to do about a getter that throws is for the encoding to decide, which can name its path. */
function peek(object: object, key: string): unknown {
  try {
    return (object as Record<string, unknown>)[key];
  } catch {
    return undefined;
  }
}

/** An instance of a class under `values`, or a `URL` or its like, but not of a subclass of those. */
function isEncodedWhole(value: object): boolean {
  if (known.registry?.forInstance(value)) return true;
  const name = types.isProxy(value) ? undefined : builtInClass(tagOf(value))?.name;
  return name !== undefined && value.constructor === Reflect.get(globalThis, name);
}

function assertPlain(value: object, path: string): void {
  if (types.isProxy(value)) refuse(`${path} holds a Proxy`);
  if (Object.getPrototypeOf(value) === null) return;
  const name = className(value);
  if (name === undefined) refuse(`${path} holds an object with a prototype of its own`);
  if (!PLAIN_CLASS.test(name)) refuse(`${path} holds an instance of ${name}`);
}

function refuse(reason: string): never {
  const message = `${reason}. Save it with onHibernate and onWake.`;
  throw new PoolgenError('POOLGEN_NOT_SENDABLE', message);
}
