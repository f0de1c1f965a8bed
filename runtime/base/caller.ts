import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import type { Holdings } from './holdings.js';
import { DOUBT_MS, Waiter, type NestedCall } from './waits.js';

/**
 * The accepted work that a call is made for. Such a call is itself accepted work, so a stop, a
 * restart or a drain serves it. Calls from anywhere else have no caller.
 */
export interface Caller {
  /** The app that has accepted it. An idle worker's timer belongs to none. */
  readonly app: object | undefined;
  /** The worker that the call goes back to, directly or through a callback or a closure. */
  readonly worker?: CallingWorker | undefined;
  /** The attempt or hook that waits for the call. Code that has outlived them has none. */
  readonly waiter?: Waiter | undefined;
  /** Where the leases and streams that it opens are kept. */
  readonly holdings?: Holdings | undefined;
}

export interface CallingWorker {
  readonly app: object;
  /** The name of its declaration. */
  readonly name: string;
  readonly slot: object | undefined;
  /** Makes a value as it would cross to or from this worker. */
  copy<T>(value: T): T;
}

/** Asked at each call, since jobs and hooks end while the code that they started goes on. */
export type CallerSource = () => Caller | undefined;

let direct: Caller | undefined;
// Before Node 24, a storage in use slows every promise on its thread, so it is made on first use.
// It is on `globalThis`, since a framework can give one app several copies of the runtime.
const CALLERS = Symbol.for('poolgen.callers');
const shared = ((globalThis as { [CALLERS]?: { storage?: AsyncLocalStorage<CallerSource> } })[
  CALLERS
] ??= {});

export function currentCaller(): Caller | undefined {
  return direct ?? shared.storage?.getStore()?.();
}

/** For the runtime's own calls: covers those that `act` makes before it returns. */
export function onBehalfOf<T>(caller: Caller | undefined, act: () => T): T {
  const outer = direct;
  direct = caller;
  try {
    return act();
  } finally {
    direct = outer;
  }
}

/** For users' code: covers all that `act` starts, across its awaits and timers. */
export function runAs<T>(source: CallerSource, act: () => T): T {
  return (shared.storage ??= new AsyncLocalStorage()).run(source, onBehalfOf<T>, undefined, act);
}

/**
 * Runs a callback or a closure, which `caller` waits for. It is the app's own code: it goes on when
 * its job is given up, and what it leaves running when it returns is `afterwards`' alone.
 */
export async function runOnBehalfOf<T>(
  caller: Caller,
  act: () => T,
  afterwards?: Caller,
): Promise<Awaited<T>> {
  const waiter = new Waiter(caller.waiter?.owner ?? caller);
  const own = { ...caller, waiter };
  const call: NestedCall = {
    doubtMs: DOUBT_MS.handOver,
    canEnd: (outlook) => outlook.canEnd(waiter),
  };
  caller.waiter?.waitFor(call);
  try {
    return await runAs(() => (waiter.calls ? own : afterwards), act);
  } finally {
    caller.waiter?.forget(call);
    waiter.end();
  }
}

/**
 * Workers and their timers outlive the call that happened to start them. Work that is started in
 * this scope does not inherit that call's `AsyncLocalStorage` context.
 */
export const sharedScope = new AsyncResource('poolgen');
