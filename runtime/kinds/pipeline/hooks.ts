import type { Job } from '../../pool/job.js';
import type { Plan } from '../../pool/plan.js';
import type { Pool } from '../../pool/pool.js';
import { sendableThrown } from '../../wire/thrown.js';
import type { HookRequest } from '../../worker/source.js';
import type { Item } from './item.js';

export interface HookListener {
  /** `failure` is that of the hook itself. */
  hooked(item: Item, failure?: { method: string; error: unknown }): void;
}

/**
 * Calls `onAck` and `onFail`. Each call is a job of the source's pool with one attempt, so after a
 * crash those that have not begun wait for the next instance, and none is repeated.
 */
export class Hooks {
  private readonly onAck: Plan | undefined;
  private readonly onFail: Plan | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly listener: HookListener,
  ) {
    this.onAck = pool.plans.find(({ method }) => method.name === 'onAck');
    this.onFail = pool.plans.find(({ method }) => method.name === 'onFail');
  }

  get hearsFailures(): boolean {
    return this.onFail !== undefined;
  }

  /** The listener may hear of the end before this returns. */
  call(item: Item): void {
    const { pool } = this;
    const plan = item.failure ? this.onFail : this.onAck;
    const other = this.onAck ?? this.onFail;
    if (plan) this.send(item, plan, this.requestFor(item, !pool.copies));
    else if (other && pool.copies) this.send(item, other, { number: item.number, isMute: true });
    else this.listener.hooked(item);
  }

  private requestFor({ number, value, failure }: Item, withItem: boolean): HookRequest {
    const { copies, rules } = this.pool;
    const request = withItem ? { number, item: value } : { number };
    if (failure === undefined) return request;
    // It shares the source's limits with the rest of the request, and is cut to fit.
    const share = { ...rules, maxBytes: rules.maxBytes / 2, maxDepth: rules.maxDepth - 2 };
    const error = copies ? sendableThrown(failure.error, share) : failure.error;
    return { ...request, error };
  }

  private send(item: Item, plan: Plan, request: HookRequest): void {
    let job: Job;
    try {
      job = this.pool.createJob(plan, [request], undefined);
    } catch (error) {
      return this.failed(item, plan, error);
    }
    // Bound, since V8 makes a function literal that is assigned to a property in the old generation.
    job.resolve = this.answered.bind(this, item, plan);
    job.reject = this.failed.bind(this, item, plan);
    this.pool.submit(job);
  }

  private answered(item: Item, plan: Plan, wasCalled: unknown): void {
    if (wasCalled) return this.listener.hooked(item);
    // An earlier instance read the item, so this one gets a copy.
    queueMicrotask(() => this.send(item, plan, this.requestFor(item, true)));
  }

  private failed(item: Item, { method }: Plan, error: unknown): void {
    this.listener.hooked(item, { method: method.name, error });
  }
}
