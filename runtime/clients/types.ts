/// <reference lib="esnext.disposable" preserve="true" />
import type { StopOptions } from '../app/shutdown.js';
import type { CallOptions, Duration, PoolOptions } from '../options/types.js';
import type { Stats } from '../pool/stats.js';

/** The generated interfaces of one class's jobs, in each of the ways that they can be called. */
export interface JobTypes {
  call: object;
  cast: object;
  map: object;
  all: object;
  one: object;
}

export type Source<T> = Iterable<T> | AsyncIterable<T>;

export interface MapOptions {
  /** With `false`, results come as they finish. */
  ordered?: boolean | undefined;
}

/** A function of the app, as a worker calls it. */
export type Callback<F> = F extends (...args: infer Args) => infer Result
  ? (...args: Args) => Promise<Awaited<Result>>
  : never;

export interface Calling<Jobs extends JobTypes, Maps = Jobs['map']> {
  /** Resolves once the job is accepted. Its failure becomes a `failed` event. */
  readonly $cast: Jobs['cast'];
  /** Maps a source through a method, pulling from it only as workers need items. */
  readonly $map: Maps;
}

/** Calls that go by the declaration's `mode`. Only under `broadcast` is there a `mapAll`. */
export type Routed<Jobs extends JobTypes> = Jobs['call'] &
  Calling<Jobs, Jobs extends { mapAll: infer Maps } ? Maps : Jobs['map']>;

export interface Configurable {
  /** The same client, with other options for its calls. */
  $with(options: CallOptions): this;
}

export interface Managed {
  $stats(): Stats;
  /** Resolves once no job is queued or running. */
  $idle(): Promise<void>;
  /** Rejects all jobs that have not started with `POOLGEN_REMOVED`. Resolves to their number. */
  $clear(): Promise<number>;
  /** Refuses new calls, finishes accepted ones, and stops the workers. */
  $stop(options?: StopOptions): Promise<void>;
  /** Replaces every worker, or starts again after `$stop()` or `gaveUp`. Queued jobs are kept. */
  $restart(): Promise<void>;
}

export interface Pausable {
  /** Starts no more jobs until `$resume()`. Calls are still accepted. */
  $pause(): void;
  $resume(): void;
}

/** A client whose calls all go to one worker. */
export type WorkerClient<Jobs extends JobTypes> = Jobs['one'] & Calling<Jobs> & Configurable;

export type LeaseClient<Jobs extends JobTypes> = WorkerClient<Jobs> & Releasable;

export interface Releasable {
  /** Gives the worker back, once the calls made so far have ended. */
  $release(): void;
  [Symbol.dispose](): void;
  [Symbol.asyncDispose](): Promise<void>;
}

export interface LeaseOptions {
  /** The time for getting the worker and using it. */
  deadline?: Duration | Date | undefined;
  signal?: AbortSignal | undefined;
}

export interface Sized {
  readonly $size: number;
  /** Loses no job. Resolves once new workers are ready and surplus ones have stopped. */
  $resize(size: NonNullable<PoolOptions['size']>): Promise<void>;
}

export interface PoolControls<Jobs extends JobTypes> {
  /** Calls every worker, ahead of queued jobs. Results are in slot order. */
  readonly $all: Jobs['all'];
  /** The client, pinned to one slot. */
  $worker(index: number): WorkerClient<Jobs>;
  /** Holds one worker exclusively while `use` runs, and always gives it back. */
  $use<T>(use: (worker: WorkerClient<Jobs>) => T | Promise<T>, options?: LeaseOptions): Promise<T>;
  /** Holds one worker exclusively until `$release()`. */
  $checkout(options?: LeaseOptions): Promise<LeaseClient<Jobs>>;
}

export type PoolClient<Jobs extends JobTypes> = Routed<Jobs> &
  Configurable &
  PoolControls<Jobs> &
  Sized &
  Managed &
  Pausable;
