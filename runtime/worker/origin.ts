import { AsyncLocalStorage } from 'node:async_hooks';

/** The instance, and the job unless it is a hook, that the code on a thread or process descends from. */
export interface Origin {
  readonly seat: number;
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
