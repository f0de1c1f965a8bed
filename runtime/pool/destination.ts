import type { Caller } from '../base/caller.js';
import type { Job } from './job.js';
import type { JobQueue } from './job-queue.js';

/** Somewhere that jobs wait: one worker, a group that shares a queue, or a lease. */
export class Destination {
  /** Made on first use, since a factory has very many destinations. */
  queue: JobQueue<Job> | undefined = undefined;
  /** Jobs that wait here, or were sent on from here and have not ended. */
  load = 0;
  /** How many of those are not accepted yet, as the pool's queue is full. */
  blocked = 0;
  /** How many of the others have a worker, or are about to get one. */
  served = 0;
  /** Unfinished jobs that asked for this destination by name, wherever they are now. */
  pins = 0;
  /** The dispatcher has it on its list. */
  isDirty = false;
  /** Set once it takes no new calls. */
  refusal: (() => unknown) | undefined = undefined;

  /** `capacity` is how many jobs can run at once from here. */
  constructor(public capacity: number) {}

  get waiting(): number {
    return this.queue === undefined ? 0 : this.queue.length;
  }

  /** Jobs that are pinned here keep the order of their keys among those with the same scope. */
  get keyScope(): string {
    return '';
  }

  /** Not even the calls that it has accepted can run here any more. */
  get isGone(): boolean {
    return false;
  }

  /** Whether it takes this caller's call, although it has a `refusal`. */
  stillServes(_caller: Caller | undefined): boolean {
    return false;
  }

  /** A job waits here, and the pool is not paused. For a destination that needs no worker. */
  serve(): void {}

  /** The last job that was pinned here has ended. */
  unpinned(): void {}
}
