import { vi } from 'vitest';
import { failureOf } from '../support/apps.js';

export { EVERY_ISOLATION, failureOf, ISOLATIONS, record } from '../support/apps.js';

/** The isolations whose workers can die, and can be blocked while the app goes on. */
export const KILLABLE = ['thread', 'process'];

export const POLLING = { interval: 2, timeout: 30_000 };

export const until = (check) => vi.waitFor(check, POLLING);
export const codeOf = async (promise) => (await failureOf(promise)).code;
export const range = (length) => Array.from({ length }, (_, index) => index);
export const tags = (prefix, length) => range(length).map((index) => `${prefix}${index}`);

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** Keeps this thread, as a long computation would. */
export const freeze = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
