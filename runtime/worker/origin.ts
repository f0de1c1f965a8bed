import { AsyncLocalStorage } from 'node:async_hooks';
import type { Outbox } from './runner.js';

/** The job, or without `seq` the hook, that the running code descends from. */
export interface Origin {
  readonly outbox: Outbox;
  readonly seq: number | undefined;
}

// Once in use, a storage slows every promise on its thread. So only workers that import the
// generated clients run in it.
let storage: AsyncLocalStorage<Origin> | undefined;

export function runFrom(origin: Origin, act: () => void): void {
  (storage ??= new AsyncLocalStorage()).run(origin, act);
}

export function currentOrigin(): Origin | undefined {
  return storage?.getStore();
}
