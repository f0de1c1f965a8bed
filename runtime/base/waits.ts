import { setTimeout } from 'node:timers';
import { PoolgenError } from './errors.js';
import { Outlook, type Assumptions, type Awaitable } from './outlook.js';

// Work that calls a client is taken to wait for that call. When such waits form a circle, whatever
// in it only holds a call back gives way. If nothing does, one call of the circle is rejected.

/** A call that accepted work has made. */
export interface NestedCall extends Awaitable {
  /** Rejects it with `deadlockError` and returns true, if it can. `hasStood`: the circle is not new. */
  reject?(hasStood: boolean): boolean;
}

/** Circles also close with no new call, as when a worker starts to drain. */
const SWEEP_MS = 50;
/** A circle that is in doubt must stand for this long. */
const DOUBT_MS = 2000;

const AS_IT_IS: Assumptions = { givesWay: false, countsDoubtfulWaits: true };

/** Those that wait for anything. */
const waiters = new Set<Waiter>();
/** For how long each call has been found stuck. */
let stuckMs = new Map<Awaitable, number>();
let sweeper: NodeJS.Timeout | undefined;

/** One attempt or one hook, with the calls that it waits for. */
export class Waiter implements Awaitable {
  /** Absent once it has ended. */
  calls: Set<NestedCall> | undefined = new Set();

  /** `owner` stands for the pool that it runs in. */
  constructor(readonly owner: object) {}

  canEnd(outlook: Outlook): boolean {
    return outlook.countStuck(this.calls) === 0;
  }

  /** The call may be rejected before this returns. */
  waitFor(call: NestedCall): void {
    if (this.calls === undefined) return;
    this.calls.add(call);
    waiters.add(this);
    sweeper ??= setTimeout(sweep, SWEEP_MS).unref();
    const stuck = new Outlook(AS_IT_IS).findStuck([call]);
    if (stuck.size > 0 && !rejectIfCircular(this, call, false)) expedite(stuck);
  }

  forget(call: NestedCall): void {
    if (this.calls?.delete(call) && this.calls.size === 0) waiters.delete(this);
  }

  end(): void {
    this.calls = undefined;
    waiters.delete(this);
  }
}

/** Whether a full queue of this pool is sure to move. */
export function canMakeRoom(owner: object, outlook: Outlook): boolean {
  return outlook.countStuck([...waiters].filter((waiter) => waiter.owner === owner)) === 0;
}

export function deadlockError(what: string): PoolgenError {
  const message =
    `A worker called ${what}, but every worker that could run it is waiting for that call. ` +
    'Use $cast, raise size or concurrency, or call the method directly.';
  return new PoolgenError('POOLGEN_NO_WORKER_FREE', message);
}

function sweep(): void {
  const waits = [...waiters].flatMap((waiter) =>
    [...waiter.calls!].map((call) => ({ waiter, call })),
  );
  const stuck = new Outlook(AS_IT_IS).findStuck(waits.map(({ call }) => call));
  const before = stuckMs;
  stuckMs = new Map([...stuck].map((each) => [each, (before.get(each) ?? 0) + SWEEP_MS]));
  // The latest call goes first, as when a circle is found at the call that closes it.
  for (const { waiter, call } of waits.reverse()) {
    if (stuck.has(call)) rejectIfCircular(waiter, call, stuckMs.get(call)! > DOUBT_MS);
  }
  expedite(stuck);
  sweeper = waiters.size > 0 ? setTimeout(sweep, SWEEP_MS).unref() : undefined;
}

/** A call that merely waits behind a circle goes on once that is broken. */
function rejectIfCircular(waiter: Waiter, call: NestedCall, hasStood: boolean): boolean {
  const stuck = new Outlook({ givesWay: true, countsDoubtfulWaits: hasStood }).findStuck([call]);
  return stuck.has(waiter) && call.reject?.(hasStood) === true;
}

function expedite(stuck: ReadonlySet<Awaitable>): void {
  for (const each of stuck) each.expedite?.();
}
