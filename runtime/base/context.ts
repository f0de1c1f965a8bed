import type { Duration } from './duration.js';

/** What `onInit` receives. */
export interface WorkerContext<Args = unknown> {
  /** The worker's slot in its pool. It stays the same across restarts. */
  readonly index: number;
  /** A factory member's `$id`, which for a named member is its key. Elsewhere it is empty. */
  readonly id: string;
  /** The declaration's `args`, or a factory member's start arguments. */
  readonly args: Args;
  /** Where to connect, in a pool with `endpoints`. Elsewhere it is empty. */
  readonly endpoint: string;
  /** Takes this worker's endpoint out of rotation until it reconnects. */
  disconnected(this: void, error?: unknown): void;
}

/** A parameter of this type, in any position, is filled by the runtime. */
export interface JobContext {
  /** The same for every attempt of one call. */
  readonly id: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Fires on a timeout, a deadline or the caller's abort. */
  readonly signal: AbortSignal;
  /** Like `signal.aborted`, but on a thread it also changes during a synchronous loop. */
  readonly aborted: boolean;
  /** Sends a value to the caller's `onProgress`. */
  progress(value: unknown): void;
  /** Makes the worker exit normally after this job. */
  retire(): void;
}

/** An interval, a cron expression, or one moment. */
export type When = Duration | Date;

/** The context of a scheduler's job. */
export interface Tick extends JobContext {
  readonly scheduledFor: Date;
  /** Changes the schedule that started this job. */
  reschedule(when: When): void;
  /** Adds or replaces a schedule. */
  schedule(name: string, method: string, when: When): void;
  /** Ends the schedule that started this job. */
  cancel(): void;
  cancelAll(): void;
}

/** What `onError` receives. */
export interface Failure {
  readonly error: unknown;
  /** The attempt that failed, counting from 1. */
  readonly attempt: number;
  readonly method: string;
  /** The call's arguments, without the `JobContext`. */
  readonly args: unknown[];
}

/** What `onError` returns. Nothing means: follow the `retry` option. */
export type Verdict =
  | 'retry'
  | 'halt'
  | { backoff?: Duration; args?: readonly unknown[]; elsewhere?: boolean }
  | undefined
  | void;

/** Why `onStop` runs. */
export type StopReason = 'stop' | 'shrink' | 'recycle' | 'hibernate' | 'retire' | 'restart';
