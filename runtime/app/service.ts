import type { StopReason } from '../base/context.js';
import type { Samples } from '../pool/counters.js';
import type { Kept } from '../pool/kept.js';
import type { Stats } from '../pool/stats.js';

/** All that an app knows of a running declaration, whatever its kind. */
export interface Service {
  readonly counters: Samples;
  /** Starts, or starts again. Resolves once the workers are ready. */
  start(): Promise<void>;
  pause(): void;
  resume(): void;
  /** Rejects the jobs that have not started, and says how many those were. */
  clear(error: Error): number | Promise<number>;
  /** The declaration is about to stop, and outside calls are already refused. */
  seal(): void;
  readonly isIdle: boolean;
  /** Resolves once no accepted work is left. */
  idle(): Promise<void>;
  /** The leases and streams that workers keep between their jobs, if nothing else is under way. */
  kept(): readonly Kept[];
  /**
   * Lets running jobs finish, then stops the workers. Queued jobs wait for the next `start`, unless
   * accepted work waits for one of them.
   */
  suspend(reason: StopReason): Promise<void>;
  /** Rejects what is queued, and every call until the next `start`. */
  fail(error: Error): void;
  readonly hasFailed: boolean;
  /** Rejects all unfinished work, and kills the workers that are busy. */
  abandon(error: Error): void;
  stats(): Stats;
}
