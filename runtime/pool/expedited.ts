import type { Dispatch } from './dispatch.js';
import type { Job } from './job.js';
import type { Lifecycle } from './lifecycle.js';
import type { Slot } from './slot.js';
import { slotsOf } from './worker-group.js';

/** Jobs that a draining worker waits for, and so may still run. */
export class Expedited {
  private readonly jobs = new Set<Job>();

  constructor(
    private readonly dispatch: Pick<Dispatch, 'touch' | 'send'>,
    private readonly lifecycle: Readonly<Lifecycle>,
  ) {}

  add(job: Job): void {
    this.jobs.add(job);
    this.dispatch.touch(job.home!);
  }

  feed(): void {
    if (this.jobs.size === 0) return;
    for (const job of this.jobs) {
      if (job.state !== 'queued' || job.plan.isCheckout) {
        this.jobs.delete(job);
        continue;
      }
      const slot = slotsOf(job.home!).find(canRunBesideItsJobs);
      if (slot === undefined || this.lifecycle.isPaused) continue;
      job.more.forWorker = { ...job.more.forWorker, isExpedited: true };
      this.dispatch.send(slot, job, job.home!);
    }
  }
}

function canRunBesideItsJobs(slot: Slot): boolean {
  const hasPlace = slot.inFlight > 0 && slot.inFlight < slot.capacity;
  return (
    slot.isDraining &&
    hasPlace &&
    slot.lease === undefined &&
    slot.doomed === 0 &&
    !slot.isBeingKilled
  );
}
