import type { Calling, JobTypes, Managed } from '../clients/types.js';
import type { When } from '../base/context.js';
import type { BatcherStats } from '../kinds/batcher/types.js';
import type { Schedulable, ScheduleInfo } from '../kinds/scheduler/types.js';
import type { CallOptions, CronOptions } from '../options/types.js';

/** What the engine holds for one declaration, over all nodes. */
export interface EngineCounts {
  queued: number;
  /** Held back by `delay`, `at`, a backoff or a schedule. */
  delayed: number;
  /** Taken by a node. */
  running: number;
  failed: number;
  /** Only jobs with an id, and ticks, are kept once they have completed. */
  completed: number;
}

export type JobState = keyof EngineCounts;

/** One entry of `$jobs()`. */
export interface JobInfo {
  id: string;
  method: string;
  state: JobState;
  /** For a batcher, the one item. Absent if this node cannot read the job. */
  args: unknown[] | undefined;
  /** For a factory: the member's key, and among several classes, its class. */
  member?: string;
  memberClass?: string;
  /** How many have ended. */
  attempts: number;
  /** These two are there if it has failed for good. */
  error?: unknown;
  failedAt?: Date;
}

export interface FailedJob extends JobInfo {
  state: 'failed';
  error: unknown;
  failedAt: Date;
}

/** A job that was given an id, from any node. It need not exist. */
export interface JobHandle<Result = unknown> {
  readonly id: string;
  /** `undefined` if there is no such job, or it was cancelled, or is no longer kept. */
  state(this: void): Promise<JobState | undefined>;
  /** Waits for its outcome. Rejects with `POOLGEN_REMOVED` if there is no such job. */
  result(this: void): Promise<Result>;
  /** Resolves to whether it was unfinished. Its callers reject with `POOLGEN_REMOVED`. */
  cancel(this: void): Promise<boolean>;
  /** Ends its delay or its backoff. Resolves to whether it had one. */
  runNow(this: void): Promise<boolean>;
}

export interface FailedOptions {
  offset?: number | undefined;
  /** The default is 100. */
  limit?: number | undefined;
}

export interface JobsOptions extends FailedOptions {
  /** Without it: delayed, queued, running, failed and completed ones, in that order. */
  state?: JobState | undefined;
}

/** `$stats`, `$stop` and `$restart` are about this node. The rest is about all of them. */
export interface Distributed<Options, Result = unknown> extends Managed {
  /** The same client, with other options for its calls. */
  $with(options: Options): this;
  /** No node starts another job until `$resume()`. Calls are still accepted. */
  $pause(): Promise<void>;
  $resume(): Promise<void>;
  $counts(): Promise<EngineCounts>;
  /** The jobs that have failed for good, newest first. With no engine, none is kept. */
  $failed(options?: FailedOptions): Promise<FailedJob[]>;
  /** The jobs in one state: the last to have ended, or the last in line, first. */
  $jobs(options?: JobsOptions): Promise<JobInfo[]>;
  $job<T = Result>(id: string): JobHandle<T>;
  /** Queues one failed job again, or all of them. Resolves to how many that were. */
  $retry(id?: string): Promise<number>;
}

export type DistributedPoolClient<Jobs extends JobTypes> = Jobs['call'] &
  Calling<Jobs> &
  Distributed<CallOptions>;

export interface Deletable {
  /** In its turn, removes the member's state, and the timers that were set before this call. */
  $delete(this: void): Promise<void>;
}

/** One member of a distributed factory. Having its client starts nothing, and stores nothing. */
export type StoredMember<Jobs extends JobTypes> = Jobs['one'] &
  Calling<Jobs> &
  Deletable &
  StoredMemberControls;

export interface StoredMemberControls {
  /** Its key. */
  readonly $id: string;
  readonly $cast: Deletable;
  /** The same client, with other options for its calls. */
  $with(options: Omit<CallOptions, 'key'>): this;
}

export interface StoredClass<Jobs extends JobTypes, Args, Names = unknown> {
  /** `args` go to `onInit`, if the call that they come with is the member's first. */
  for(key: string, args?: Args): StoredMember<Jobs> & Names;
}

export type DistributedFactoryClient<Jobs extends JobTypes, Args> = StoredClass<Jobs, Args> &
  Distributed<Omit<CallOptions, 'key'>>;

export interface DistributedHubClient<
  Classes extends Record<keyof Classes, { jobs: JobTypes; args: unknown }>,
> extends Distributed<Omit<CallOptions, 'key'>> {
  of<Name extends keyof Classes>(
    name: Name,
  ): StoredClass<Classes[Name]['jobs'], Classes[Name]['args'], { readonly $class: Name }>;
}

export interface DistributedBatcherClient<Item, Result> extends Distributed<
  Omit<CallOptions, 'delay' | 'at'>,
  Result
> {
  /** Settles with the item's batch, on whichever node that runs. */
  push(this: void, item: Item): Promise<Result>;
  /** Resolves once the item is stored. */
  readonly $cast: { push(this: void, item: Item): Promise<void> };
  $stats(): BatcherStats;
}

/** The schedules are in the engine, so these are asynchronous. */
export interface DistributedScheduling<Jobs extends JobTypes> {
  /** Adds or replaces a schedule for all nodes. */
  $schedule(
    name: string,
    method: Schedulable<Jobs>,
    when: When,
    options?: CronOptions,
  ): Promise<void>;
  /** Resolves to whether there was such a schedule. */
  $cancel(name: string): Promise<boolean>;
  $cancelAll(): Promise<void>;
  $list(): Promise<ScheduleInfo[]>;
  $upcoming(name: string, count: number, from?: Date): Promise<Date[]>;
}

export type DistributedSchedulerClient<Jobs extends JobTypes> = DistributedPoolClient<Jobs> &
  DistributedScheduling<Jobs>;
