import { clearTimeout, setTimeout } from 'node:timers';
import { compact } from '../wire/payload.js';
import type { JobBook } from './job-book.js';
import type { HostedJob } from './types.js';

const CLOSE_MS = 5;
/** A worker that runs nothing may take this long to wake up. */
const LOOSE_MS = 50;

export interface WatchdogListener<Job> {
  running(job: Job): void;
  /** Jobs wait, and none has started since the last look. `started` are those that they wait behind. */
  stuck(started: Job[]): void;
}

/**
 * Looks at one host until all its jobs have started. Only a job that it finds running gets timers,
 * so a timeout costs quick jobs nothing.
 */
export class Watchdog<Job extends HostedJob> {
  private intervalMs = Infinity;
  private timer: NodeJS.Timeout | undefined;
  private claimedBefore: number | undefined;
  private stillMs = 0;

  constructor(
    private readonly book: JobBook<Job>,
    private readonly listener: WatchdogListener<Job>,
  ) {}

  /** `closely` is for a job that has a timeout, or that may have to wait behind another. */
  watch(closely: boolean): void {
    const intervalMs = closely ? CLOSE_MS : LOOSE_MS;
    if (intervalMs >= this.intervalMs) return;
    this.intervalMs = intervalMs;
    clearTimeout(this.timer);
    this.timer = setTimeout(this.look, intervalMs).unref();
  }

  private readonly look = (): void => {
    const { book, listener, intervalMs, claimedBefore } = this;
    const { claimed } = book;
    const jobs = book.all();
    const started = book.running(claimed, jobs);
    const isDone = started.length === book.size;
    this.intervalMs = Infinity;
    this.claimedBefore = isDone ? undefined : claimed;
    this.stillMs = claimed === claimedBefore ? this.stillMs + intervalMs : 0;
    for (const job of jobs)
      if (job.plan.isTimed && book.hasStarted(job, claimed)) listener.running(job);
    if (isDone) return started.forEach(compact);
    this.watch(intervalMs === CLOSE_MS);
    if (this.stillMs >= (started.length > 0 ? CLOSE_MS : LOOSE_MS)) listener.stuck(started);
  };
}
