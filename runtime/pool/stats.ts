import type { Kind } from '../options/schema.js';
import type { Pool } from './pool.js';
import type { SlotState } from './slot.js';

/** In milliseconds, over recent jobs. Jobs of a few microseconds are sampled. */
export interface Percentiles {
  p50: number;
  p90: number;
  p95: number;
  p99: number;
  max: number;
}

export interface WorkerStats {
  index: number;
  state: SlotState;
  running: number;
  /** Jobs that wait for this worker in particular. */
  queued: number;
  restarts: number;
  member?: string;
  endpoint?: string;
}

export interface EndpointStats {
  /** Without its credentials. */
  endpoint: string;
  state: 'connecting' | 'up' | 'down';
}

/** `submitted` always equals `completed + failed + running + queued + backingOff + blocked`. */
export interface Stats {
  kind: Kind;
  state: 'idle' | 'running' | 'paused' | 'restarting' | 'failed' | 'stopping' | 'stopped';
  size: number;
  submitted: number;
  /** Accepted and not started, delayed jobs included. */
  queued: number;
  running: number;
  /** Between two attempts. */
  backingOff: number;
  /** Waiting for room in a full queue. */
  blocked: number;
  completed: number;
  failed: number;
  retried: number;
  restarts: number;
  hibernating: number;
  workers: WorkerStats[];
  /** In a pool with `endpoints`. */
  endpoints?: EndpointStats[];
  wait: Percentiles;
  run: Percentiles;
}

const SAMPLES = 1024;

export class Counters {
  submitted = 0;
  completed = 0;
  failed = 0;
  retried = 0;
  restarts = 0;
  readonly waits: number[] = [];
  readonly runs: number[] = [];
  /** How many jobs have been timed. */
  timed = 0;

  sample(waitMs: number, runMs: number): void {
    const at = this.timed++ % SAMPLES;
    this.waits[at] = Math.max(waitMs, 0);
    this.runs[at] = runMs;
  }

  /** The times of the jobs that have ended since `timed` had an earlier value, if any have. */
  timesSince(earlier: number): Pick<Stats, 'wait' | 'run'> | undefined {
    const { timed } = this;
    if (timed <= earlier) return undefined;
    const isNew = (_: number, at: number): boolean => (timed - 1 - at) % SAMPLES < timed - earlier;
    const { waits, runs } = this;
    return { wait: percentiles(waits.filter(isNew)), run: percentiles(runs.filter(isNew)) };
  }
}

export function collectStats(pool: Pool, state: Stats['state']): Stats {
  const { submitted, completed, failed, retried, restarts, waits, runs } = pool.counters;
  const runningOn = new Map<unknown, number>();
  let running = 0;
  for (const host of pool.hosts()) {
    const { claimed } = host;
    for (const job of host.jobs.all()) {
      if (!host.hasStarted(job, claimed)) continue;
      runningOn.set(job.slot, (runningOn.get(job.slot) ?? 0) + 1);
      // An attempt that outlives its rejected call is already counted as failed.
      if (!job.isSettled) running++;
    }
  }
  const workers = pool.crew.working().map((slot): WorkerStats => {
    const { worker: index, ...names } = slot.event;
    const running = runningOn.get(slot) ?? 0;
    const queued = slot.waiting + slot.inFlight - running;
    return { index, state: slot.state, running, queued, restarts: slot.restarts, ...names };
  });
  const blocked = pool.intake.blocked.length;
  let backingOff = 0;
  for (const job of pool.intake.parked) if (job.state === 'backoff') backingOff++;
  return {
    kind: pool.child.definition.kind,
    state,
    size: workers.length,
    submitted,
    queued: submitted - completed - failed - running - backingOff - blocked,
    running,
    backingOff,
    blocked,
    completed,
    failed,
    retried,
    restarts,
    hibernating: workers.filter((worker) => worker.state === 'asleep').length,
    workers,
    wait: percentiles(waits),
    run: percentiles(runs),
    ...pool.crew.extraStats(),
  };
}

function percentiles(samples: readonly number[]): Percentiles {
  const sorted = Float64Array.from(samples).sort();
  const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1] ?? 0;
  return { p50: at(0.5), p90: at(0.9), p95: at(0.95), p99: at(0.99), max: at(1) };
}
