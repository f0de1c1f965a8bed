import { PoolgenError } from '../base/errors.js';
import type { Cancellation } from './cancellation.js';
import type { Job } from './job.js';
import type { Outcomes } from './outcomes.js';
import type { watchOverrun } from './overrun.js';
import { isLastAttempt, retryDelay } from './retry.js';

/** The `timeout` and the `overrun` warnings of running attempts. */
export class Timeouts {
  constructor(
    private readonly cancellation: Pick<Cancellation, 'cancel' | 'interrupt'>,
    private readonly outcomes: Pick<Outcomes, 'overran'>,
    private readonly overruns: typeof watchOverrun | undefined,
  ) {}

  start(job: Job): void {
    const { timeout, grace, overrun } = job.plan.settings;
    job.more.clocks ??= {
      state: 'timed',
      timeout: job.slot!.host!.limit(job.seat, timeout, () => this.timeOut(job, timeout, grace)),
      overrun: overrun && this.overruns!(job, this.outcomes, (ms) => this.timeOut(job, ms, 0)),
    };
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
