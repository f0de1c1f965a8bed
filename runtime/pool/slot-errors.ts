import { messageOf, PoolgenError } from '../errors.js';
import type { Ending } from '../hosts/host.js';

/** What Node says of a native addon that is loaded a second time, on another thread. */
const ADDON_RELOADED = /did not self-register|non[- ]context-aware/i;

export function isAddonReload(cause: unknown): boolean {
  return ADDON_RELOADED.test(messageOf(cause));
}

export function startError(worker: string, cause: unknown): PoolgenError {
  const hint = isAddonReload(cause)
    ? ' This native addon cannot be loaded on more than one thread. Use isolation: process.'
    : '';
  const message = `${worker} could not start: ${messageOf(cause)}${hint}`;
  return new PoolgenError('POOLGEN_START_FAILED', message, { cause });
}

export function crashError(worker: string, ending: Ending): PoolgenError {
  if (!('cause' in ending)) {
    return new PoolgenError('POOLGEN_WORKER_CRASHED', `${worker} ${ending.how}`);
  }
  const { cause } = ending;
  const message = `${worker} crashed: ${messageOf(cause)}`;
  return new PoolgenError('POOLGEN_WORKER_CRASHED', message, { cause });
}
