import { AsyncResource } from 'node:async_hooks';
import type { Job } from '../pool/job.js';
import type { Pool } from '../pool/pool.js';
import { currentOrigin } from '../worker/origin.js';

/** The worker that a call comes from. Calls from anywhere else have none. */
export interface Caller {
  readonly pool: Pool;
  /** Absent when a hook calls, or a timer that has outlived its job. */
  readonly job: Job | undefined;
}

/** What an inline host's outbox adds, so that its workers' calls can be told from outside ones. */
export interface CallerSource {
  callerOf(seq: number | undefined): Caller;
}

let relayed: Caller | undefined;

export function currentCaller(): Caller | undefined {
  if (relayed !== undefined) return relayed;
  const origin = currentOrigin();
  return (origin?.outbox as Partial<CallerSource> | undefined)?.callerOf?.(origin!.seq);
}

/** Makes the calls in `act` on behalf of a worker. */
export function onBehalfOf<T>(caller: Caller | undefined, act: () => T): T {
  const outer = relayed;
  relayed = caller;
  try {
    return act();
  } finally {
    relayed = outer;
  }
}

/**
 * Workers and their timers outlive the call that happened to start them. Work that is started in
 * this scope does not inherit that call's `AsyncLocalStorage` context.
 */
export const sharedScope = new AsyncResource('poolgen');
