import type { Caller } from '../base/caller.js';
import type { CallOrigin } from '../hosts/types.js';
import { cloneValue, type Rules } from '../wire/payload.js';
import type { Job } from './job.js';
import { waitsOf, waitsOfHook } from './nested-calls.js';
import type { PoolOwner } from './owner.js';
import type { Slot } from './slot.js';

export interface CallingPool {
  readonly owner: Pick<PoolOwner, 'app' | 'name'>;
  /** Absent when values cross by reference. */
  readonly rules: Rules | undefined;
  readonly isIdle: boolean;
}

/** On whose behalf a call from one of the pool's workers is made. */
export function callerOf({ seat, job, holdings }: CallOrigin<Job>, pool: CallingPool): Caller {
  const { owner, rules, isIdle } = pool;
  const { app, name } = owner;
  const slot = seat as Slot | undefined;
  const copy = <T>(value: T): T => (rules ? cloneValue(value, rules) : value);
  const waiter = job ? waitsOf(job) : slot?.isInHook ? waitsOfHook(slot) : undefined;
  // A job can leave its calls to a loop or a socket that was set up before it.
  const isAtWork = waiter !== undefined || (slot ? slot.inFlight > 0 : !isIdle);
  return { app: isAtWork ? app : undefined, worker: { app, name, slot, copy }, waiter, holdings };
}
