import { setTimeout } from 'node:timers';
import { PoolgenError } from './errors.js';
import { Outlook, type Awaitable } from './outlook.js';

// Work that calls a client is taken to wait for that call. When such waits form a circle, whatever
// in it only holds a call back gives way. If nothing does, one call of the circle is rejected.

/** A call that accepted work has made. */
export interface NestedCall extends Awaitable {
  /** One of `DOUBT_MS`, unless the wait is certain. */
  readonly doubtMs?: number;
  /** Rejects it with `deadlockError`, and returns true, unless it has started. */
  reject?(): boolean;
}

/** Circles also close with no new call, as when a worker starts to drain. */
const SWEEP_MS = 50;

/** For how long a circle must stand before it counts, if it has a wait that programs often skip. */
export const DOUBT_MS = {
  /** A push, a callback or a closure. */
  handOver: 1500,
  /** Any call of a hook. */
  hook: 3000,
  /** A lease or a stream may be ended by another branch of its holder, so it is never a cause. */
  holder: Infinity,
};

/** Sweeps get rarer when there are so many waits that they would take much of the time. */
const MS_PER_WAIT = 0.05;

/** Those that wait for anything. */
const waiters = new Set<Waiter>();
/** For how long each call has been found stuck. */
let stuckMs = new Map<Awaitable, number>();
let isSweeping = false;

/** One attempt or one hook, with the calls that it waits for. */
export class Waiter implements Awaitable {
  /** Absent once it has ended. */
  calls: Set<NestedCall> | undefined = new Set();

  /** `owner` stands for the pool that it runs in. */
  constructor(readonly owner: object) {}

  canEnd(outlook: Outlook): boolean {
    const counts = ({ doubtMs = 0 }: NestedCall): boolean => doubtMs <= outlook.stuckForMs;
    return outlook.countStuck([...(this.calls ?? [])].filter(counts)) === 0;
  }

  /** The call may be rejected before this returns. */
  waitFor(call: NestedCall): void {
    if (this.calls === undefined) return;
    this.calls.add(call);
    waiters.add(this);
    if (!isSweeping) sweepIn(SWEEP_MS);
    const stuck = new Outlook({ givesWay: false, stuckForMs: DOUBT_MS.hook }).findStuck([call]);
    if (stuck.size > 0 && !rejectIfCircular(this, call, 0)) expedite(stuck);
  }

  waitUntil(end: Promise<unknown>, call: NestedCall): void {
    const forget = (): void => this.forget(call);
    end.then(forget, forget);
    this.waitFor(call);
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

function sweepIn(ms: number): void {
  const since = performance.now();
  isSweeping = true;
  setTimeout(() => {
    // While the app's thread is blocked, nothing has a chance to move.
    const count = sweep(Math.min(performance.now() - since, 4 * ms));
    isSweeping = waiters.size > 0;
    if (isSweeping) sweepIn(Math.max(SWEEP_MS, count * MS_PER_WAIT));
  }, ms).unref();
}

/** Returns how many waits there are. */
function sweep(elapsedMs: number): number {
  const waits = [...waiters].flatMap((waiter) =>
    [...waiter.calls!].map((call) => ({ waiter, call })),
  );
  const calls = waits.map(({ call }) => call);
  const stuck = new Outlook({ givesWay: false, stuckForMs: Infinity }).findStuck(calls);
  const lookAtCircles = new Outlook({ givesWay: true, stuckForMs: DOUBT_MS.hook });
  const deadlocked = stuck.size === 0 ? stuck : lookAtCircles.findStuck(calls);
  const before = stuckMs;
  stuckMs = new Map(
    [...deadlocked].map((each) => [each, (before.get(each) ?? -elapsedMs) + elapsedMs]),
  );
  // The latest call goes first, as when a circle is found at the call that closes it.
  for (const { waiter, call } of waits.reverse()) {
    if (deadlocked.has(call)) rejectIfCircular(waiter, call, stuckMs.get(call)!);
  }
  expedite(stuck);
  return waits.length;
}

/** A call that merely waits behind a circle goes on once that is broken. */
function rejectIfCircular(waiter: Waiter, call: NestedCall, stuckForMs: number): boolean {
  const stuck = new Outlook({ givesWay: true, stuckForMs }).findStuck([call]);
  return stuck.has(waiter) && call.reject?.() === true;
}

function expedite(stuck: ReadonlySet<Awaitable>): void {
  for (const each of stuck) each.expedite?.();
}
