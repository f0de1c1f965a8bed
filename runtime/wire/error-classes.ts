import { types } from 'node:util';
import { propertyOf } from '../base/error-facts.js';
import { PoolgenError } from '../base/errors.js';
import { defineField } from './guards.js';

/** The modules listed under `errors`, by their paths as written there. */
export type ErrorModules = Readonly<Record<string, () => Promise<object>>>;

interface ErrorProperty {
  key: string;
  value: unknown;
  enumerable: boolean;
}

const BUILT_IN = {
  Error,
  AggregateError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  PoolgenError,
};

const prototypes = new Map<string, object>();
const keys = new Map<unknown, string>();

function register(key: string, prototype: object): void {
  prototypes.set(key, prototype);
  if (!keys.has(prototype)) keys.set(prototype, key);
}

for (const [name, Class] of Object.entries(BUILT_IN)) register(name, Class.prototype);

/** Makes the error classes that these modules export arrive as instances of themselves. */
export async function loadErrorClasses(modules: ErrorModules | undefined): Promise<void> {
  for (const [path, load] of Object.entries(modules ?? {})) {
    const module: { default?: unknown } = await load();
    // Node shows what a CommonJS module exports under `default`, and only some of it by name.
    for (const exports of [module, Object(module.default) as object]) {
      for (const name of Object.keys(exports)) {
        const prototype = propertyOf(propertyOf(exports, name), 'prototype');
        const isShadowed = exports !== module && name !== 'default' && name in module;
        if (prototype instanceof Error && !isShadowed) register(`${path}#${name}`, prototype);
      }
    }
  }
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

function isData(value: unknown): boolean {
  return typeof value !== 'function' && typeof value !== 'symbol';
}

/** Names the error's nearest class that the other side knows too. */
export function errorClassKey(error: Error): string {
  let key: string | undefined;
  for (let at: unknown = error; at && !key; at = Object.getPrototypeOf(at)) key = keys.get(at);
  if (key && key !== 'Error') return key;
  // Classes of another realm, or of the package's other copy, have prototypes of their own.
  if (error instanceof PoolgenError) return 'PoolgenError';
  if (Object.prototype.toString.call(error) === '[object DOMException]') return 'DOMException';
  const name = errorName(error);
  return key ?? (Object.hasOwn(BUILT_IN, name) ? name : 'Error');
}

/** The error's name as text, whatever it holds. */
export function errorName(error: Error): string {
  try {
    return String(error.name);
  } catch {
    return 'Error';
  }
}

/** Whether the property can be read, and is not a function or a symbol. */
export function holdsData(object: object, key: string): boolean {
  try {
    return isData((object as Record<string, unknown>)[key]);
  } catch {
    return false;
  }
}

/** The error's own data, and that behind its getters. */
export function errorProperties(error: Error): ErrorProperty[] {
  const own = Object.getOwnPropertyNames(error);
  const inherited = ['stack', 'cause', 'code'].filter((key) => key in error && !own.includes(key));
  return [...new Set([...own, ...inherited, ...lostGetters(error, own)])].flatMap((key) => {
    try {
      const value: unknown = error[key as keyof Error];
      const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
      return isData(value) ? [{ key, value, enumerable }] : [];
    } catch {
      return [];
    }
  });
}

/** The getters that the error's copy would lack, or that would miss a private field there. */
function lostGetters(error: Error, own: string[]): string[] {
  const getters: string[] = [];
  for (let at: unknown = error; (at = Object.getPrototypeOf(at)) instanceof Error;) {
    for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (member.get && key !== 'name' && key !== 'message') getters.push(key);
    }
  }
  if (getters.length === 0) return getters;
  const copy = Object.create(prototypes.get(errorClassKey(error)) ?? null) as Error;
  for (const key of own) defineField(copy, key, propertyOf(error, key), true);
  return getters.filter((key) => !inherits(copy, key, propertyOf(error, key)));
}

/** An instance of the class, made without running a constructor of the user's. */
export function createError(key: string, name: string, message: string): Error {
  const error = key === 'DOMException' ? new DOMException(message, name) : new Error();
  // Only an assignment frees the captured frames, which hold the reader and all of its bytes.
  error.stack = '';
  delete error.stack;
  if (key === 'DOMException') return error;
  Object.setPrototypeOf(error, prototypes.get(key) ?? Error.prototype);
  // A getter of the class may need a private field, which only its constructor could have set.
  for (const [property, value] of Object.entries({ name, message })) {
    if (!inherits(error, property, value)) defineField(error, property, value, false);
  }
  return error;
}

function inherits(error: Error, property: string, value: unknown): boolean {
  try {
    return error[property as keyof Error] === value;
  } catch {
    return false;
  }
}
