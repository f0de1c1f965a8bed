import { inContext } from '../../base/errors.js';
import { isPlainObject } from '../../options/check.js';
import type { Pool } from '../../pool/pool.js';
import { cloneValue } from '../../wire/payload.js';

/** A member's own arguments, laid over those of the declaration. */
export function mergeArgs(declared: unknown, given: unknown): unknown {
  if (isPlainObject(declared) && isPlainObject(given)) return { ...declared, ...given };
  return given === undefined ? declared : given;
}

/** Every start and restart gets the arguments as they are now. `method` is the one that took them. */
export function snapshotArgs(pool: Pool, given: unknown, method: string): unknown {
  const args = mergeArgs(pool.settings.args, given);
  try {
    return pool.copies ? cloneValue(args, pool.rules) : args;
  } catch (error) {
    throw inContext(error, `The args of ${pool.name}.${method}`);
  }
}
