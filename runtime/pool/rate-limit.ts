import { Alarm } from '../base/alarm.js';
import type { Destination } from './destination.js';
import type { Job } from './job.js';
import type { Slot } from './slot.js';

/** Workers see a start a little after the app does, and not always equally late. */
export const MARGIN_MS = 1;

export interface Rate {
  readonly max: number;
  readonly per: number;
}

/** Has the last word before a job is sent to a worker. */
export interface StartLimit {
  /** No job at all may start for now. */
  readonly isClosed?: boolean;
  /** If it holds the job back, it sees to it that the job is offered again. `from` is who asks. */
  holdsBack(job: Job, slot: Slot, from: Destination): boolean;
  record(job: Job, slot: Slot): void;
  /** The job was taken back before it started, and is about to be offered again. */
  refund(job: Job): void;
  /** Whether this new job would have to leave its queue to wait, even with a worker free. */
  wouldSetAside?(job: Job): boolean;
}

/** Remembers the last `max` starts, so that the limit holds in every window and not just on average. */
export class RateLimit implements StartLimit {
  isClosed = false;
  private starts: number[] = [];
  private readonly recorded = new WeakMap<Job, number>();
  private oldest = 0;

  constructor(
    private readonly rate: Rate,
    private readonly parts: {
      readonly dispatch: { defer(destination: Destination): void; retryDeferred(): void };
    },
  ) {}

  holdsBack(_job: Job, _slot: Slot, from: Destination): boolean {
    const { starts, rate } = this;
    const { dispatch } = this.parts;
    if (starts.length < rate.max) return false;
    const wait = starts[this.oldest]! + rate.per + MARGIN_MS - performance.now();
    if (wait <= 0) return false;
    dispatch.defer(from);
    if (this.isClosed) return true;
    new Alarm(wait, () => {
      this.isClosed = false;
      dispatch.retryDeferred();
    });
    return (this.isClosed = true);
  }

  record(job: Job): void {
    this.recorded.set(job, (this.starts[this.oldest] = performance.now()));
    this.oldest = (this.oldest + 1) % this.rate.max;
  }

  refund(job: Job): void {
    const { starts, oldest } = this;
    const inOrder = [...starts.slice(oldest), ...starts.slice(0, oldest)];
    const index = inOrder.indexOf(this.recorded.get(job)!);
    if (index < 0) return;
    this.starts = inOrder.toSpliced(index, 1);
    this.oldest = this.starts.length;
  }
}
