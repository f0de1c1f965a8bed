import { messageOf, PoolgenError } from '../base/errors.js';
import type { Ending } from '../hosts/types.js';

/** How an instance ended. `killed` is a kill that poolgen ordered. */
export type Exit =
  | { readonly kind: 'left' | 'killed' }
  | { readonly kind: 'crashed'; readonly error: Error }
  | { readonly kind: 'startFailed'; readonly error: Error; readonly isFinal: boolean };

export type Fault = Extract<Exit, { error: Error }>;

/** What Node says of a native addon that is loaded a second time, on another thread. */
const ADDON_RELOADED = /did not self-register|non[- ]context-aware/i;
/** What V8 says when it meets the `@` of a decorator. */
const UNKNOWN_SYNTAX = /^(Invalid or unexpected token|Unexpected token '@')$/;

function isAddonReload(cause: unknown): boolean {
  return ADDON_RELOADED.test(messageOf(cause));
}

function remedyFor(cause: unknown): string {
  if (isAddonReload(cause)) {
    return ' This native addon cannot be loaded on more than one thread. Use isolation: process.';
  }
  if (!(cause instanceof SyntaxError) || !UNKNOWN_SYNTAX.test(cause.message)) return '';
  const fix = process.env.VITEST
    ? 'add the plugin from poolgen/vite to the vitest config'
    : 'compile it with "target": "es2022". Where Node 22.15 or later runs the sources, start it with --import poolgen/register, and under Vite use the plugin from poolgen/vite';
  return `. If its module has decorators, which Node cannot parse, ${fix}.`;
}

export function startError(worker: string, cause: unknown): PoolgenError {
  const message = `${worker} could not start: ${messageOf(cause)}${remedyFor(cause)}`;
  return new PoolgenError('POOLGEN_START_FAILED', message, { cause });
}

/** With `isFinal`, no restart can help. */
export function startFailure(worker: string, cause: unknown, isFinal: boolean): Exit {
  const error = startError(worker, cause);
  return { kind: 'startFailed', error, isFinal: isFinal || isAddonReload(cause) };
}

export function crashError(worker: string, ending: Ending): PoolgenError {
  if (!('cause' in ending)) {
    return new PoolgenError('POOLGEN_WORKER_CRASHED', `${worker} ${ending.how}`);
  }
  const { cause } = ending;
  const message = `${worker} crashed: ${messageOf(cause)}`;
  return new PoolgenError('POOLGEN_WORKER_CRASHED', message, { cause });
}

export function retiredError(worker: string): PoolgenError {
  return new PoolgenError('POOLGEN_STOPPED', `${worker} has retired`);
}
