/** In milliseconds, over recent jobs. Jobs of a few microseconds are sampled. */
export interface Percentiles {
  p50: number;
  p90: number;
  p95: number;
  p99: number;
  max: number;
}

export interface Times {
  wait: Percentiles;
  run: Percentiles;
}

/** Values that did not match their declared types, and so went without their codecs. */
export interface Fallbacks {
  /** Calls with such an argument. */
  args: number;
  /** Such results, and items of streams. */
  results: number;
}

const SAMPLES = 1024;

export type Samples = Pick<Counters, 'timed' | 'waits' | 'runs'>;

export class Counters {
  submitted = 0;
  completed = 0;
  failed = 0;
  retried = 0;
  restarts = 0;
  readonly fallbacks: Fallbacks = { args: 0, results: 0 };
  readonly waits: number[] = [];
  readonly runs: number[] = [];
  /** How many jobs have been timed. */
  timed = 0;

  sample(waitMs: number, runMs: number): void {
    const at = this.timed++ % SAMPLES;
    this.waits[at] = Math.max(waitMs, 0);
    this.runs[at] = runMs;
  }

  times(): Times {
    return { wait: percentiles(this.waits), run: percentiles(this.runs) };
  }
}

/** The times of the jobs that have ended since `timed` had an earlier value, if any have. */
export function timesSince({ timed, waits, runs }: Samples, earlier: number): Times | undefined {
  if (timed <= earlier) return undefined;
  const isNew = (_: number, at: number): boolean => (timed - 1 - at) % SAMPLES < timed - earlier;
  return { wait: percentiles(waits.filter(isNew)), run: percentiles(runs.filter(isNew)) };
}

function percentiles(samples: readonly number[]): Percentiles {
  const sorted = Float64Array.from(samples).sort();
  const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1] ?? 0;
  return { p50: at(0.5), p90: at(0.9), p95: at(0.95), p99: at(0.99), max: at(1) };
}
