import type { JobEvent, MemberNames } from '../base/events.js';
import { holdProcess, releaseProcess } from '../base/keep-alive.js';
import { Latch } from '../base/latch.js';
import { startSpan } from '../tracing/spans.js';
import { jobEnd, jobError, jobStart, tracesJobs } from './channels.js';
import type { JobDiagnostics, Outcome } from './channels.js';
import type { Counters } from './counters.js';
import type { Job } from './job.js';
import type { PoolOwner } from './owner.js';
import type { Slot } from './slot.js';

/** Gives each job its one outcome, and tells its caller, the counters and the observers. */
export class Outcomes {
  /** Starts every job id of this pool. */
  readonly idPrefix = `${Math.random().toString(36).slice(2, 10)}-`;
  private unfinished = 0;
  private readonly idleness = new Latch();

  constructor(
    private readonly owner: Pick<PoolOwner, 'app' | 'kind' | 'name' | 'emit'>,
    private readonly isolation: string,
    private readonly counters: Counters,
  ) {}

  get isIdle(): boolean {
    return this.unfinished === 0;
  }

  idle(): Promise<void> {
    return this.isIdle ? Promise.resolve() : this.idleness.wait();
  }

  /** Runs in the caller's async context, before the job has touched the pool. */
  open(job: Job): void {
    if (this.unfinished++ === 0) holdProcess();
    if (job.plan.isCheckout) return;
    this.counters.submitted++;
    if (jobStart.hasSubscribers) this.observeStart(job);
  }

  /** A job has left the pool. */
  close(): void {
    if (--this.unfinished > 0) return;
    releaseProcess();
    this.idleness.open();
  }

  accept(job: Job): void {
    job.call = 'accepted';
    if (!job.isCast) return;
    const { resolve } = job;
    job.resolve = job.reject = undefined;
    resolve!(undefined);
    if (job.extra !== undefined) releaseWaiter(job);
  }

  resolve(job: Job, value: unknown): void {
    if (!settle(job)) return;
    if (!job.plan.isCheckout) this.counters.completed++;
    if (jobEnd.hasSubscribers) this.observeEnd(job, 'completed');
    job.resolve?.(value);
  }

  reject(job: Job, error: unknown): void {
    if (!settle(job)) return;
    if (!job.plan.isCheckout) this.counters.failed++;
    if (jobEnd.hasSubscribers || jobError.hasSubscribers) this.observeEnd(job, 'failed', { error });
    if (job.reject !== undefined) return job.reject(error);
    let args: unknown[] | undefined;
    try {
      if (!job.isSpent) args = job.readArgs();
    } catch {
      // A value's `decode` throws, which may be why the job failed.
    }
    this.owner.emit('failed', { ...this.eventFor(job), error, ...(args && { args }) });
  }

  /** The job goes back to the engine with no outcome. `failure` is that of its last attempt. */
  disown(job: Job, failure?: { error: unknown }): void {
    settle(job);
    this.counters.submitted--;
    if (jobEnd.hasSubscribers) this.observeEnd(job, 'returned', failure);
  }

  retried(job: Job, error: unknown, delay: number): void {
    this.counters.retried++;
    job.extra?.observation?.span?.retried(error, job.attempt, delay);
    this.owner.emit('retry', { ...this.eventFor(job), error, attempt: job.attempt, delay });
  }

  overran(job: Job, elapsed: number, count: number): void {
    this.owner.emit('overrun', { ...this.eventFor(job), worker: job.slot!.index, elapsed, count });
  }

  eventFor({ plan, serial, slot, pin }: Job): Required<Omit<JobEvent, 'name'>> & MemberNames {
    const id = plan.call?.id ?? `${this.idPrefix}${serial}`;
    return { method: plan.method.name, id, ...(slot ?? (pin as Slot | undefined))?.memberNames };
  }

  private observeStart(job: Job): void {
    const { more } = job;
    const message = this.describe(job);
    const options = { isolation: this.isolation, causes: more.causes };
    const span = tracesJobs ? startSpan(message, options) : undefined;
    more.observation = { message, span };
    if (span) more.forWorker = { ...more.forWorker, trace: span.trace };
    jobStart.publish(message);
  }

  private observeEnd(job: Job, outcome: Outcome, failure?: { error: unknown }): void {
    if (job.plan.isCheckout) return;
    const { message = this.describe(job), span } = job.extra?.observation ?? {};
    // A returned job already has the number of the attempt that another node is to make.
    const attempts = outcome === 'returned' ? job.attempt - 1 : job.attempt;
    Object.assign(message, { outcome, attempts }, failure);
    span?.end(failure, attempts);
    // As with the app's events, nothing that a subscriber does may land in the middle of a transition.
    queueMicrotask(() => {
      if (outcome === 'failed') jobError.publish(message);
      jobEnd.publish(message);
    });
  }

  private describe(job: Job): JobDiagnostics {
    const { app, kind, name } = this.owner;
    return { app, kind, name, ...this.eventFor(job) };
  }
}

/** Returns false if the job has its outcome already. */
function settle(job: Job): boolean {
  if (job.call === 'settled') return false;
  job.call = 'settled';
  if (job.extra !== undefined) releaseWaiter(job);
  return true;
}

function releaseWaiter({ more }: Job): void {
  more.waiter?.forget(more.awaited!);
  more.waiter = undefined;
}
