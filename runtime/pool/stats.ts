import type { MemberNames } from '../base/events.js';
import type { Kind } from '../options/schema.js';
import { usedHeapMb } from '../worker/heap-gauge.js';
import type { Counters, Fallbacks, Percentiles } from './counters.js';
import type { Job } from './job.js';
import type { SlotState } from './slot-state.js';
import type { Slot } from './slot.js';

export interface WorkerStats extends MemberNames {
  index: number;
  state: SlotState;
  running: number;
  /** Jobs that wait for this worker in particular. */
  queued: number;
  restarts: number;
  /**
   * The heap in use where it runs, at most a second old unless its thread is blocked. Workers on
   * one host, and inline ones, share a heap. It is 0 while the worker has none.
   */
  heapMb?: number;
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
  fallbacks: Fallbacks;
  hibernating: number;
  workers: WorkerStats[];
  /** In a pool with `endpoints`. */
  endpoints?: EndpointStats[];
  wait: Percentiles;
  run: Percentiles;
}

export interface StatsSources {
  readonly counters: Counters;
  readonly workers: readonly Slot[];
  /** Attempts that have started. */
  readonly started: readonly Job[];
  readonly parked: Iterable<Job>;
  readonly blocked: number;
}

export function collectStats(sources: StatsSources): Omit<Stats, 'kind' | 'state'> {
  const { counters, started, blocked } = sources;
  const { submitted, completed, failed, retried, restarts } = counters;
  const runningOn = new Map<unknown, number>();
  for (const { slot } of started) runningOn.set(slot, (runningOn.get(slot) ?? 0) + 1);
  let appHeapMb: number | undefined;
  const heapOf = ({ host, state }: Slot): number | undefined => {
    if (host?.isRemote === false) return (appHeapMb ??= usedHeapMb());
    return host?.heapMb ?? (host && state !== 'starting' ? undefined : 0);
  };
  const workers = sources.workers.map((slot): WorkerStats => {
    const { worker: index, ...names } = slot.event;
    const running = runningOn.get(slot) ?? 0;
    const queued = slot.waiting - slot.blocked + slot.inFlight - running;
    const { state, restarts } = slot;
    const heapMb = heapOf(slot);
    return {
      index,
      state,
      running,
      queued,
      restarts,
      ...(heapMb !== undefined && { heapMb }),
      ...names,
    };
  });
  // An attempt that outlives its rejected call is already counted as failed.
  const running = started.filter((job) => job.call !== 'settled').length;
  let backingOff = 0;
  for (const job of sources.parked) if (job.state === 'backoff') backingOff++;
  return {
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
    fallbacks: { ...counters.fallbacks },
    hibernating: workers.filter((worker) => worker.state === 'asleep').length,
    workers,
    ...counters.times(),
  };
}
