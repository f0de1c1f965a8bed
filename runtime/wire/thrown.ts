import { messageOf, PoolgenError } from '../base/errors.js';
import {
  createError,
  errorClassKey,
  errorName,
  errorProperties,
  isError,
} from './error-classes.js';
import { defineField } from './guards.js';
import { cloneValue, type Rules } from './payload.js';

/** What a job threw, as a copy that is sure to encode. It keeps as much as the limits allow. */
export function sendableThrown(thrown: unknown, rules: Rules): unknown {
  let failure: unknown;
  for (const attempt of [() => thrown, () => shortened(thrown, failure, rules.maxBytes)]) {
    try {
      return cloneValue(attempt(), rules);
    } catch (error) {
      failure = error;
    }
  }
  // Under limits too tight for any error, nothing else fits.
  return undefined;
}

/** The error with its primitive properties only, and its texts cut to fit. */
function shortened(thrown: unknown, failure: unknown, maxBytes: number): Error {
  const { code } = failure as PoolgenError;
  const source = isReadableError(thrown)
    ? thrown
    : new PoolgenError(code, `what the job threw cannot be sent: ${messageOf(failure)}`);
  const properties = errorProperties(source).filter(({ value }) => typeof value !== 'object');
  const room = Math.min(maxBytes / (4 * properties.length + 8), 16_384);
  const cut = <T>(value: T): T | string =>
    typeof value === 'string' ? value.slice(0, room) : value;
  const error = createError(errorClassKey(source), cut(errorName(source)), cut(messageOf(source)));
  for (const { key, value, enumerable } of properties)
    defineField(error, key, cut(value), enumerable);
  return error;
}

/** Even `instanceof` throws on a revoked proxy. */
function isReadableError(value: unknown): value is Error {
  try {
    return isError(value);
  } catch {
    return false;
  }
}
