import type { StopOptions } from '../../app/shutdown.js';
import type { WorkerSettings } from '../../options/settings.js';
import type { Stats } from '../../pool/stats.js';

export interface PipelineSettings extends WorkerSettings {
  readonly inFlight: number;
  readonly ack: 'each' | 'in-order';
  readonly key?: string;
}

/** A pool and one of its methods, or a batcher. */
export type StageName = readonly [owner: string, method?: string];

/** How many of the items of one run were acknowledged, and how many failed. */
export interface RunResult {
  done: number;
  failed: number;
}

/** The counts are of values: a generator before the stage makes several of one item. */
export interface StageStats {
  /** As it is declared, such as `parser.parse`. */
  name: string;
  /** Values that have reached the stage and not left it. */
  backlog: number;
  completed: number;
  failed: number;
}

/**
 * The counts are of the source's items, over all runs. An item is `running` until its hook has
 * ended. `run` is its time in the stages, and `wait` the time from there to the end of its hook.
 */
export interface PipelineStats extends Stats {
  stages: StageStats[];
}

export interface PipelineClient {
  /** Starts reading, or joins the run under way. Resolves once `read` and all items have ended. */
  $run(): Promise<RunResult>;
  /** Asks `read` for no more items until `$resume()`. Those in flight go on to their hooks. */
  $pause(): void;
  $resume(): void;
  $stats(): PipelineStats;
  /** Ends reading, lets the items in flight reach their hooks, and stops the source. */
  $stop(options?: StopOptions): Promise<void>;
  /** Replaces the source, or starts again after `$stop()` or `gaveUp`. Items in flight are kept. */
  $restart(): Promise<void>;
}
