import type { JobInfo } from '../types.js';
import { attemptOf, isBlocked, isSettled, startLocal } from './local-jobs.js';
import type { LocalCall, LocalJob } from './local-jobs.js';

/** Someone who waits for the job: a cast until it is accepted, and any other for its outcome. */
export interface Waiting {
  readonly isCast: boolean;
  resolve(value: unknown): void;
  reject(error: unknown): void;
  /** Lets go of its signal and its deadline. */
  release?(): void;
}

export type Ending = { value: unknown } | { error: unknown };

/** With no engine, one job with an id, and all who wait for it. It outlives its first caller. */
export class NamedJob {
  readonly controller = new AbortController();
  /** Absent once it has ended. */
  job: LocalJob | undefined;
  /** A duplicate has joined, so no caller's signal or deadline may end it. */
  isShared = false;
  /** A cast has resolved, whose failure nobody else may hear of. */
  hasCast = false;
  ending: Ending | undefined;
  summary: Pick<JobInfo, 'attempts' | 'failedAt'> = { attempts: 0 };
  /** Set if the job was refused at once. It rejects with the reason. */
  readonly refusal: Promise<unknown> | undefined;
  private readonly waiting = new Set<Waiting>();

  /** `onEnd` says whether the job counts as having run. Throws if the call cannot be made. */
  constructor(
    call: LocalCall,
    private readonly onEnd: (named: NamedJob) => boolean,
  ) {
    const [job, promise] = startLocal(call, this.controller.signal);
    this.job = job;
    if (isSettled(job)) {
      this.refusal = promise;
    } else if (!call.isCast) {
      promise.then(this.succeed, this.fail);
    } else if (isBlocked(job)) {
      job.resolve = this.follow.bind(this, job);
      job.reject = this.fail;
    } else {
      this.follow(job);
    }
  }

  add(waiting: Waiting): void {
    const { job, ending } = this;
    if (ending) return this.tell(waiting, ending, true);
    this.waiting.add(waiting);
    if (waiting.isCast && !isBlocked(job!)) this.accept(waiting);
  }

  delete(waiting: Waiting): void {
    this.waiting.delete(waiting);
    waiting.release?.();
  }

  /** At once, although a running attempt may go on for its grace. */
  abort(reason: unknown): void {
    this.controller.abort(reason);
    this.fail(reason);
  }

  /** A pool lets go of a cast as it accepts it, and this takes it up again. */
  private follow(job: LocalJob): void {
    for (const waiting of this.waiting) if (waiting.isCast) waiting.resolve(undefined);
    this.hasCast = true;
    job.resolve = this.succeed;
    job.reject = this.fail;
  }

  private accept(cast: Waiting): void {
    this.hasCast = true;
    cast.resolve(undefined);
    if (!cast.release) this.waiting.delete(cast);
  }

  private readonly succeed = (value: unknown): void => this.end({ value });
  private readonly fail = (error: unknown): void => this.end({ error });

  private end(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    this.summary = {
      attempts: attemptOf(this.job!),
      ...('error' in ending && { failedAt: new Date() }),
    };
    this.job = undefined;
    const hasRun = this.onEnd(this);
    for (const waiting of this.waiting) this.tell(waiting, ending, hasRun);
    this.waiting.clear();
  }

  private tell(waiting: Waiting, ending: Ending, hasRun: boolean): void {
    waiting.release?.();
    if (waiting.isCast && hasRun) waiting.resolve(undefined);
    else if ('error' in ending) waiting.reject(ending.error);
    else waiting.resolve(ending.value);
  }
}
