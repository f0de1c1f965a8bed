import type { Job } from './job.js';
import { Slot } from './slot.js';
import { Team } from './team.js';

// A job that calls a client is taken to wait for that call. If those waits form a circle through
// every worker that could run the newest call, it would never start.

export function noteCaller(job: Job, parent: Job): void {
  job.more.parent = parent;
  (parent.more.children ??= new Set()).add(job);
  (parent.slot!.awaiting ??= new Set()).add(parent);
}

/** The job's caller no longer waits for it. */
export function forgetCaller(job: Job): void {
  const { parent } = job.more;
  if (parent === undefined) return;
  job.more.parent = undefined;
  parent.more.children?.delete(job);
  if (!parent.more.children?.size) parent.slot?.awaiting?.delete(parent);
}

/** The job's attempt has ended, so it waits for nothing. */
export function forgetCallees(job: Job): void {
  job.more.children = undefined;
  job.slot!.awaiting?.delete(job);
}

export function isDeadlocked(job: Job): boolean {
  return isStuck(job, new Map());
}

function isStuck(job: Job, known: Map<Job, boolean>): boolean {
  // Meeting a job again while it is being looked at closes a circle.
  if (!known.has(job)) known.set(job, true).set(job, waitsOnlyForStuck(job, known));
  return known.get(job)!;
}

function waitsOnlyForStuck(job: Job, known: Map<Job, boolean>): boolean {
  const stuck = (other: Job): boolean => isStuck(other, known);
  const isBlocked = (slot: Slot): boolean =>
    slot.isGone || [...(slot.awaiting ?? [])].filter(stuck).length >= slot.capacity;

  if (job.state === 'sent') return [...(job.extra?.children ?? [])].some(stuck);
  if (job.state === 'held') return stuck(job.more.lane!.leader);
  if (job.home instanceof Slot) return isBlocked(job.home);
  return job.home instanceof Team && job.home.slots.every(isBlocked);
}
