import type { Definition } from '../app/definition.js';
import { WAITS_FOR_ROOM } from '../options/call.js';
import type { CallOptions } from '../options/types.js';
import type { Method } from '../wire/codec.js';

// A client is the same object in the app and inside a worker. What differs is its sender, which
// leads to a pool in this process, to the engine, or from a worker to the app.

/** How many calls keep the workers busy, when jobs are slow and when they are as quick as now. */
export interface Window {
  readonly least: number;
  readonly most: number;
  /** A full queue would refuse them. */
  readonly mayRefuse?: boolean;
}

/** What a client's methods do. `method` is an index into `methods`. */
export interface Sender {
  readonly definition: Definition;
  readonly methods: readonly Method[];
  call(method: number, args: unknown[]): Promise<unknown>;
  cast(method: number, args: unknown[]): Promise<unknown>;
  stream(method: number, args: unknown[]): AsyncIterable<unknown>;
  window(method: number): Window;
  with(options: CallOptions): this;
}

/** For a pool or a factory group. */
export interface GroupSender extends Sender {
  /** Calls every worker, ahead of queued jobs. */
  callAll(method: number, args: unknown[]): Promise<unknown>;
}

export interface PoolSender extends GroupSender {
  worker(index: number): Sender;
  checkOut(): Promise<LeaseSender>;
}

export interface LeaseSender extends Sender {
  release(): void;
  /** Rejects if a deadline, an abort or a stop takes the worker away. */
  whenOver(): Promise<void>;
}

export interface FactorySender extends Sender {
  group(name: string): GroupSender;
}

/** The sender for the calls of a `$map`, which wait for room in any queue. */
export function holdingBack<S extends Sender>(sender: S, method: number): S {
  const options = { [WAITS_FOR_ROOM]: true } as CallOptions;
  return sender.window(method).mayRefuse ? sender.with(options) : sender;
}
