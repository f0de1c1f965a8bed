import { describeInstance, hidesState } from './guards.js';
import { Refusal } from './refusal.js';
import { isMovableHost } from './transfer.js';

/** Refuses an instance whose copy would be of no use. The first `ownCount` of `keys` are its own. */
export function assertUsable(
  value: object,
  keys: string[],
  ownCount: number,
  inError: boolean,
): void {
  const prototype = Object.getPrototypeOf(value) as object | null;
  const { pipe, on } = (prototype as Partial<NodeJS.ReadableStream>) ?? {};
  const isEmptied = Symbol.toStringTag in value ? !ownCount : !keys.length && hidesState(prototype);
  // An own `constructor` is how decimal.js and its kin make instances.
  const isMade = Object.hasOwn(value, 'constructor') && typeof value.constructor === 'function';
  if (isEmptied || (isMade && !inError) || (pipe && on)) throw unsendable(value);
}

export function cloneByNode(value: object): object {
  try {
    return structuredClone(value);
  } catch {
    throw unsendable(value);
  }
}

function unsendable(value: object): Refusal {
  const hint = isMovableHost(value) ? ' without transfer()' : '';
  return new Refusal(`is ${describeInstance(value)}, which cannot be sent${hint}`);
}

/** An instance of a class that extends Array, Map, Set or Date, and is copied as one of those. */
export function isSubclassed(value: object): boolean {
  const parent: unknown = Object.getPrototypeOf(value);
  return (
    parent instanceof Array ||
    parent instanceof Map ||
    parent instanceof Set ||
    parent instanceof Date
  );
}
