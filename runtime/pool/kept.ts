import type { Job } from './job.js';
import type { SlotLease } from './slot.js';

/** A lease or a stream that a worker has kept beyond the job or hook that took it. */
export interface Kept {
  /** The name of that worker's declaration. */
  readonly keeper: string;
  takeBack(reason: Error): void;
}

/** Finds nothing while a job runs that could end by itself. */
export function findKept(
  leases: readonly SlotLease[],
  running: readonly Job[],
  cancel: (job: Job, reason: Error) => void,
): Kept[] {
  if (!running.every((job) => isKept(job) && job.more.stream?.buffer === 'full')) return [];
  const unused = leases.filter(({ pins }) => pins === 0).map(({ job }) => job);
  return [...unused.filter(isKept), ...running].map((job) => ({
    keeper: job.more.keeper!.worker!.name,
    takeBack: (reason) => cancel(job, reason),
  }));
}

function isKept({ extra }: Job): boolean {
  return extra?.keeper?.holdings !== undefined && extra.keeper.waiter?.calls === undefined;
}
