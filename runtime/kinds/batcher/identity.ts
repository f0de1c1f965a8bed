import { types } from 'node:util';
import { known as classes } from '../../wire/known-classes.js';
import type { Rules } from '../../wire/payload.js';
import { toBytes } from '../../wire/stored.js';

/** A longer text is replaced by its digest, so that shared parts cannot multiply. */
const LONGEST_TEXT = 256;

const serials = new WeakMap<WeakKey, number>();
let lastSerial = 0;

/**
 * A text that deeply equal values share, whatever the order of their properties. An instance may
 * have private state, so unless it `isCopy`, made under `rules`, it is equal only to itself.
 */
export function identityOf(value: unknown, rules: Rules, isCopy: boolean): string {
  if (typeof value !== 'object' || value === null) return textOfSimple(value);
  const known = new Map<object, string>();

  const textOf = (part: unknown, depth: number): string => {
    if (typeof part !== 'object' || part === null) return textOfSimple(part);
    if (known.has(part)) return known.get(part)!;
    // A circle that leads back here finds this.
    known.set(part, serialOf(part));
    const inner = (each: unknown): string => textOf(each, depth + 1);
    if (depth > rules.maxDepth) return serialOf(part);
    const text = (isListed(part) ? undefined : contentOf(part, inner)) ?? bytesOf(part);
    if (text !== undefined) known.set(part, text.length > LONGEST_TEXT ? digest(text) : text);
    return known.get(part)!;
  };

  const bytesOf = (part: object): string | undefined => {
    const isData = types.isRegExp(part) || types.isArrayBuffer(part) || ArrayBuffer.isView(part);
    try {
      return isCopy || isData || isListed(part)
        ? `<${toBytes(part, rules).toString('base64')}>`
        : undefined;
    } catch {
      // It is live, as a port or shared memory is.
      return undefined;
    }
  };
  return textOf(value, 0);
}

/** Its class is among the `values`, which say what its content is. */
function isListed(value: object): boolean {
  return classes.registry?.forInstance(value) !== undefined;
}

function contentOf(value: object, textOf: (part: unknown) => string): string | undefined {
  const unordered = (entries: unknown[][]): string =>
    entries
      .map((entry) => entry.map(textOf).join(':'))
      .sort()
      .join();
  if (types.isDate(value)) return `Date(${value.getTime()})`;
  if (types.isMap(value)) return `Map(${unordered([...value])})`;
  if (types.isSet(value)) return `Set(${unordered([...value].map((member) => [member]))})`;
  if (value instanceof URL) return `URL(${textOf(value.href)})`;
  const prototype: unknown = Object.getPrototypeOf(value);
  const isPlain = prototype === null || Object.getPrototypeOf(prototype) === null;
  if (!isPlain && !Array.isArray(value)) return undefined;
  const fields = unordered(
    Reflect.ownKeys(value).map((key): unknown[] => [key, Reflect.get(value, key)]),
  );
  return isPlain ? `{${fields}}` : `[${fields}]`;
}

function textOfSimple(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return serialOf(value);
  if (typeof value !== 'symbol') return String(value);
  const name = Symbol.keyFor(value);
  return name === undefined ? serialOf(value) : `Symbol(${JSON.stringify(name)})`;
}

function serialOf(thing: WeakKey): string {
  if (!serials.has(thing)) serials.set(thing, ++lastSerial);
  return `#${serials.get(thing)}`;
}

function digest(text: string): string {
  const { createHash } = process.getBuiltinModule('node:crypto');
  return `~${createHash('sha256').update(text).digest('base64')}`;
}
