import { inspect } from 'node:util';
import { known } from './known-classes.js';

/** Up to this length, listing an array's keys is the quickest way to find a stray one. */
const SHORT_LIST = 128;
const WITHOUT_ITEMS = { maxArrayLength: 0, depth: 0, customInspect: false };

let listedItems = 0;

/** An object that is no more than its own properties, all of which `for...in` lists. */
export function isFields(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === Object.prototype || isPlainInstance(value, prototype);
}

/** Fields that inherit nothing, for a type with methods, which an instance might supply. */
export function isLiteral(value: unknown): value is Record<string, unknown> {
  return isFields(value) && Object.getPrototypeOf(value) === Object.prototype;
}

function isPlainInstance(value: object, prototype: object | null): boolean {
  if (Object.prototype.toString.call(value) !== '[object Object]') return false;
  if (prototype === null) return true;
  let plain = known.plain.get(prototype);
  if (plain === undefined) {
    plain =
      !(value instanceof Error) &&
      !hasNodeHook(value, 'clone') &&
      !listsKeys(prototype) &&
      !hidesState(prototype) &&
      !known.registry?.forInstance(value);
    known.plain.set(prototype, plain);
  }
  return plain;
}

function listsKeys(prototype: object): boolean {
  const parent = Object.getPrototypeOf(prototype) as object | null;
  return Object.keys(prototype).length > 0 || (parent !== null && listsKeys(parent));
}

/** Whether the class shows signs of state outside its fields: getters, `#private` ones, iteration. */
export function hidesState(prototype: object | null): boolean {
  const parent = prototype && (Object.getPrototypeOf(prototype) as object | null);
  // The last in the chain is the `Object.prototype` of some realm.
  if (!parent) return false;
  const members = Object.getOwnPropertyDescriptors(prototype);
  return (
    Symbol.iterator in members ||
    Object.entries(members).some(
      ([key, member]) => 'get' in member || (key === 'constructor' && usesPrivate(member.value)),
    ) ||
    hidesState(parent)
  );
}

function usesPrivate(Class: unknown): boolean {
  return typeof Class === 'function' && Function.prototype.toString.call(Class).includes('this.#');
}

/** Whether the object has the hook by which Node clones, or moves, objects of its own. */
export function hasNodeHook(value: object, hook: 'clone' | 'transfer'): boolean {
  const name = `messaging_${hook}_symbol`;
  for (let at: unknown = value; at; at = Object.getPrototypeOf(at)) {
    if (Object.getOwnPropertySymbols(at).some((key) => key.description === name)) return true;
  }
  return false;
}

/** The name of the class whose prototype the object has, whatever its own fields are called. */
export function className(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null || !Object.hasOwn(prototype, 'constructor')) return undefined;
  const name: unknown = prototype.constructor?.name;
  return typeof name === 'string' && name !== '' ? name : undefined;
}

export function describeInstance(value: object): string {
  return `an instance of ${className(value) ?? Object.prototype.toString.call(value).slice(8, -1)}`;
}

/** An array with no holes and no properties besides its items. */
export function isList(value: unknown): value is unknown[] {
  if (!Array.isArray(value)) return false;
  const { length } = value;
  if (length >= SHORT_LIST) listedItems = length;
  // Only `inspect` can find an array's other properties without making a string of each index.
  if (length > SHORT_LIST && !Array.prototype.includes.call(value, undefined)) {
    if (inspect(value, WITHOUT_ITEMS) === `[ ... ${length} more items ]`) return true;
  }
  const keys = Object.keys(value);
  return keys.length === length && (length === 0 || keys[length - 1] === `${length - 1}`);
}

/** The length of the long array that `isList` has just looked at, once. Codecs give it no writer. */
export function takeListedItems(): number {
  const items = listedItems;
  listedItems = 0;
  return items;
}

/** Sets an own property, even one named `__proto__`. */
export function setField(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key === '__proto__') defineField(target, key, value, true);
  else target[key] = value;
}

export function defineField(
  target: object,
  key: string,
  value: unknown,
  enumerable: boolean,
): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}
