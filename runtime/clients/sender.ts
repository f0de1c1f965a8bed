import type { Child } from '../app/child.js';
import type { CallOptions } from '../options/types.js';
import type { Destination } from '../pool/destination.js';
import type { Job } from '../pool/job.js';
import { checkCall, type CallSettings, type Plan } from '../pool/plan.js';
import type { Pool } from '../pool/pool.js';
import type { Window } from './map.js';
import { JobStream } from './stream.js';

/** What a client's methods do. `method` is an index into the generated table. */
export interface Sender {
  call(method: number, args: unknown[]): Promise<unknown>;
  cast(method: number, args: unknown[]): Promise<unknown>;
  stream(method: number, args: unknown[]): AsyncIterable<unknown>;
  window(method: number): Window;
  with(options: CallOptions): Sender;
}

/** Where a client's calls must go. A function is asked at each call, and may throw. */
export type Pin = Destination | (() => Destination) | undefined;

const DEEPEST_MAP = 128;

// One executor for all calls, where `new Promise((resolve) => ...)` would allocate a closure each.
let promised: Job | undefined;
function capture(resolve: (value: unknown) => void, reject: (error: unknown) => void): void {
  promised!.resolve = resolve;
  promised!.reject = reject;
  promised = undefined;
}

/** Submits a job and returns the promise of its outcome. */
export function submit(pool: Pool, job: Job): Promise<unknown> {
  promised = job;
  const promise = new Promise(capture);
  pool.submit(job);
  return promise;
}

/** Sends calls to a pool in this process. */
export class PoolSender implements Sender {
  private found: Pool | undefined;

  /** `plans` is a cache, shared between senders that have the same `options`. */
  constructor(
    readonly child: Child,
    readonly pin?: Pin,
    readonly options?: CallSettings,
    private readonly plans: Plan[] = [],
  ) {}

  get pool(): Pool {
    return (this.found ??= this.child.service.pool);
  }

  call(method: number, args: unknown[]): Promise<unknown> {
    try {
      return submit(this.pool, this.createJob(method, args));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  cast(method: number, args: unknown[]): Promise<unknown> {
    try {
      const job = this.createJob(method, args);
      job.isCast = true;
      return submit(this.pool, job);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  stream(method: number, args: unknown[]): AsyncIterable<unknown> {
    return new JobStream(() => ({ pool: this.pool, job: this.createJob(method, args) }));
  }

  window(method: number): Window {
    const { crew, settings, failsWhenBusy } = this.pool;
    const capacity = Math.max(this.destination()?.capacity || crew.capacity, 1);
    const perSeat = 1 + Math.min(this.plan(method).pace.depth, DEEPEST_MAP);
    const room = failsWhenBusy ? 0 : settings.queue.max;
    const most = capacity + Math.min(capacity * perSeat, room);
    return { least: Math.min(2 * capacity, most), most };
  }

  with(options: CallOptions): PoolSender {
    return new PoolSender(this.child, this.pin, checkCall(this.child.name, options, this.options));
  }

  pinnedTo(pin: Pin): PoolSender {
    return new PoolSender(this.child, pin, this.options, this.plans);
  }

  /** What places a call in time or in order was meant for the checkout, and is not applied again. */
  pinnedToLease(lease: Destination): PoolSender {
    const { attempt, onProgress } = this.options ?? {};
    const options = { ...(attempt && { attempt }), ...(onProgress && { onProgress }) };
    return new PoolSender(this.child, lease, this.options && options);
  }

  plan(method: number): Plan {
    const declared = this.pool.plans[method]!;
    if (this.options === undefined) return declared;
    return (this.plans[method] ??= declared.with(this.options));
  }

  destination(): Destination | undefined {
    const { pin } = this;
    return typeof pin === 'function' ? pin() : pin;
  }

  createJob(method: number, args: unknown[]): Job {
    return this.pool.createJob(this.plan(method), args, this.destination());
  }
}
