import type { JobQueue } from './job-queue.js';

/** Somewhere that jobs wait: one worker, a team that shares a queue, or a lease. */
export class Destination {
  /** Made on first use, since a factory has very many destinations. */
  queue: JobQueue | undefined = undefined;
  /** Jobs that wait here, or were sent on from here and have not ended. */
  load = 0;
  /** How many of those have a worker, or are about to get one. */
  seated = 0;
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

  /** Not even the calls that it has accepted can run here any more. */
  get isGone(): boolean {
    return false;
  }

  /** The last job that was pinned here has ended. */
  unpinned(): void {}
}
