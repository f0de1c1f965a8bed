import type { Child } from '../app/child.js';
import type { Definition } from '../app/definition.js';
import type { PooledService } from '../app/pool-service.js';
import { checkCall, type CallSettings } from '../options/call.js';
import type { CallOptions } from '../options/types.js';
import type { Destination } from '../pool/destination.js';
import type { Job } from '../pool/job.js';
import type { Plan } from '../pool/plan.js';
import type { Pool } from '../pool/pool.js';
import type { Method } from '../wire/codec.js';
import type { Sender, Window } from './sender.js';
import type { JobStream } from './stream.js';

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
export class LocalSender implements Sender {
  private found: Pool | undefined;

  /** `plans` is a cache, shared between senders that have the same `options`. */
  constructor(
    readonly child: Child,
    readonly pin?: Pin,
    readonly options?: CallSettings,
    private readonly plans: Plan[] = [],
  ) {}

  get definition(): Definition {
    return this.child.definition;
  }

  get methods(): readonly Method[] {
    return this.definition.methods;
  }

  get pool(): Pool {
    return (this.found ??= (this.child.service as PooledService).pool);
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
    const Stream = this.child.supervisor.tree.streams as typeof JobStream;
    return new Stream(() => ({ pool: this.pool, job: this.createJob(method, args) }));
  }

  window(method: number): Window {
    const { supervisor, settings } = this.pool;
    const { max, whenFull } = settings.queue;
    const capacity = Math.max(this.destination()?.capacity || supervisor.capacity, 1);
    const perPlace = 1 + Math.min(this.plan(method).runTime.depth, DEEPEST_MAP);
    const room = settings.mode === 'next-available' ? 0 : max;
    const most = capacity + Math.min(capacity * perPlace, room);
    const mayRefuse = max === 0 || whenFull === 'reject';
    return { least: Math.min(2 * capacity, most), most, mayRefuse };
  }

  with(options: CallOptions): this {
    const Same = this.constructor as new (child: Child, pin: Pin, options: CallSettings) => this;
    return new Same(this.child, this.pin, checkCall(this.definition, options, this.options));
  }

  pinnedTo(pin: Pin): LocalSender {
    return new LocalSender(this.child, pin, this.options, this.plans);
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
