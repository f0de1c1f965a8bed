import { PoolgenError } from '../base/errors.js';

/** How the instances of a class become data that can cross, and come back from it. */
export interface ValueEncoding<T, Data> {
  encode(value: T): Data;
  decode(data: Data): T;
}

/** What a module under `values` exports for each of its classes. */
export interface ValueDefinition<T = unknown, Data = unknown> extends ValueEncoding<T, Data> {
  readonly valueClass: { readonly prototype: unknown };
}

/**
 * Lets the instances of a class cross to and from workers, and through the engine. Export the result
 * from a module that the config lists under `values`. In storage they go by that export's name.
 */
export function defineValue<T extends object, Data>(
  Class: abstract new (...args: never) => T,
  encoding: ValueEncoding<NoInference<T>, Data>,
): ValueDefinition<T, Data>;
/** For a class whose constructor is not public. */
export function defineValue<T extends object, Data>(
  Class: { readonly prototype: T },
  encoding: ValueEncoding<NoInference<T>, Data>,
): ValueDefinition<T, Data>;
export function defineValue(
  Class: { readonly prototype: unknown },
  encoding: ValueEncoding<unknown, unknown>,
): ValueDefinition {
  if (typeof Class !== 'function' || !(Class as typeof Object).prototype) {
    refuse(`a class first, and got ${typeof Class}`);
  }
  if (Class === Object || Class === Array) refuse('a class other than Object and Array');
  for (const name of ['encode', 'decode'] as const) {
    if (typeof encoding?.[name] !== 'function') refuse(`a function as ${name}`);
  }
  return {
    valueClass: Class,
    encode: (value) => encoding.encode(value),
    decode: (data) => encoding.decode(data),
  };
}

/** `NoInfer`, for compilers that do not have it. */
type NoInference<T> = [T][T extends unknown ? 0 : never];

function refuse(what: string): never {
  throw new PoolgenError('POOLGEN_BAD_CONFIG', `defineValue takes ${what}`);
}
