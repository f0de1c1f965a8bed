import { PoolgenError } from '../base/errors.js';
import type { TimeLimit } from '../base/time-limit.js';
import type { Cancellation } from './cancellation.js';
import type { Job } from './job.js';
import type { Outcomes } from './outcomes.js';
import { isLastAttempt, retryDelay } from './retry.js';

/** The `timeout` and the `overrun` warnings of running attempts. */
export class Timeouts {
  constructor(
    private readonly cancellation: Pick<Cancellation, 'cancel' | 'interrupt'>,
    private readonly outcomes: Pick<Outcomes, 'overran'>,
  ) {}

  start(job: Job): void {
    const { timeout, grace, overrun } = job.plan.settings;
    job.more.clocks ??= {
      state: 'timed',
      timeout: limitFor(job, timeout, () => this.timeOut(job, timeout, grace)),
      overrun: overrun && this.warnAfter(job, overrun.after, 0, 1),
    };
  }

  private warnAfter(job: Job, interval: number, before: number, count: number): TimeLimit {
    const { killAfter } = job.plan.settings.overrun!;
    const elapsed = before + interval;
    return limitFor(job, interval, () => {
      const { clocks } = job.more;
      this.outcomes.overran(job, elapsed, count);
      if (count === killAfter) return this.timeOut(job, elapsed, 0);
      if (clocks?.state !== 'timed') return;
      clocks.overrun = this.warnAfter(job, killAfter ? interval : interval * 2, elapsed, count + 1);
    });
  }

  private timeOut(job: Job, afterMs: number, graceMs: number): void {
    const { more, plan } = job;
    const error = new PoolgenError(
      'POOLGEN_TIMEOUT',
      `${plan.label} ran for more than ${afterMs} ms`,
    );
    const needsReview = job.slot!.hasOnError && more.review === undefined && !job.isSpent;
    const mayRetry = needsReview ? !isLastAttempt(job) : retryDelay(job, error) !== undefined;
    if (mayRetry) return this.cancellation.interrupt(job, error, graceMs);
    // Nothing can follow, so the caller need not wait for the attempt to give in, nor for `onError`.
    this.cancellation.cancel(job, more.review ? more.review.error : error, graceMs);
    if (needsReview) more.review = { state: 'due', error };
  }
}

function limitFor(job: Job, ms: number, expire: () => void): TimeLimit {
  return job.slot!.host!.limit(job.seat, ms, expire);
}
