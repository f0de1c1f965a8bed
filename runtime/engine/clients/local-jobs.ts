// With no engine, a call is a pool's `Job` or a batcher's `Item`. This reads both as a stored job.

import type { Child } from '../../app/child.js';
import type { PooledService } from '../../app/pool-service.js';
import type { MemberNames } from '../../base/events.js';
import { submit, type LocalSender } from '../../clients/local-sender.js';
import type { Batcher } from '../../kinds/batcher/batcher.js';
import type { Item } from '../../kinds/batcher/item.js';
import type { CallSettings } from '../../options/call.js';
import type { Job } from '../../pool/job.js';
import type { Slot } from '../../pool/slot.js';
import { orUndefined } from '../listing.js';
import type { JobInfo } from '../types.js';

export type LocalJob = Job | Item;

export interface LocalCall {
  readonly sender: LocalSender;
  readonly method: number;
  readonly args: unknown[];
  readonly options: CallSettings;
  readonly isCast: boolean;
}

const isItem = (job: LocalJob): job is Item => !('plan' in job);

/** `signal` takes the place of the caller's signal and deadline. Throws if the call cannot be made. */
export function startLocal(
  { sender, method, args, options, isCast }: LocalCall,
  signal: AbortSignal,
): [job: LocalJob, promise: Promise<unknown>] {
  const { child } = sender;
  if (child.kind === 'batcher') {
    const call = { ...options, signal, deadline: Infinity };
    let item: Item | undefined;
    const promise = (child.service as Batcher).push(
      args[0],
      call,
      isCast,
      false,
      (it) => (item = it),
    );
    return [item!, promise];
  }
  const job = sender.with({ signal, deadline: 'never' }).createJob(method, args);
  job.isCast = isCast;
  return [job, submit(sender.pool, job)];
}

export function isSettled(job: LocalJob): boolean {
  return isItem(job) ? job.isSettled : job.call === 'settled';
}

/** It waits for room in a full queue. */
export function isBlocked(job: LocalJob): boolean {
  return isItem(job) ? job.batch === undefined : job.call === 'blocked';
}

/** The engine, too, counts a batch with all its retries as one attempt of each item. */
export function attemptOf(job: LocalJob): number {
  return isItem(job) ? 1 : job.attempt;
}

export function stateOf(job: LocalJob): 'queued' | 'delayed' | 'running' {
  if (isItem(job)) {
    const batch = job.batch?.job;
    return batch && (batch.hasStarted || batch.attempt > 1) ? 'running' : 'queued';
  }
  if (job.hasStarted || job.extra?.review || job.extra?.lingering) return 'running';
  return job.state === 'delayed' || job.state === 'backoff' ? 'delayed' : 'queued';
}

export function memberNamesOf(job: LocalJob): MemberNames | undefined {
  return isItem(job) ? undefined : (job.pin as Slot | undefined)?.memberNames;
}

export function endDelay(job: LocalJob): boolean {
  if (isItem(job) || stateOf(job) !== 'delayed') return false;
  const alarm = job.more.alarm!;
  alarm.cancel();
  alarm.ring();
  return true;
}

/** The unfinished jobs in one state, with or without an id, last in line first. */
export function localJobsIn({ kind, started }: Child, state: JobInfo['state']): LocalJob[] {
  if (!started) return [];
  const all: LocalJob[] =
    kind === 'batcher'
      ? (started as Batcher).unsettledItems()
      : (started as PooledService).pool.unfinishedJobs();
  const rank = (job: LocalJob): number => {
    if (isItem(job) || state === 'running') return 0;
    return state === 'delayed' ? job.more.alarm!.due : -job.plan.level;
  };
  return all
    .filter((job) => !isSettled(job) && stateOf(job) === state)
    .sort((a, b) => rank(b) - rank(a) || b.serial - a.serial);
}

export function describeLocal(child: Child, job: LocalJob): JobInfo {
  const common = { state: stateOf(job), attempts: attemptOf(job) - 1 };
  if (isItem(job)) {
    const id = job.call?.id ?? `item-${job.serial}`;
    return { id, method: 'onBatch', args: [job.value], ...common };
  }
  const args = job.isSpent ? undefined : orUndefined(() => job.readArgs());
  return { ...(child.service as PooledService).pool.eventFor(job), args, ...common };
}
