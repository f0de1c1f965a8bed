import { messageOf, PoolgenError } from '../base/errors.js';
import type { Mode, Router } from '../options/types.js';
import type { Job } from './job.js';
import { bucketOf } from './keys.js';
import type { WorkerGroup } from './worker-group.js';

/** Picks the index of a group's worker. Modes that share one queue have none. */
export type Picker = (group: WorkerGroup, job: Job) => number;

const PICKERS: Partial<Record<Mode, Picker>> = {
  'round-robin': (group) => {
    group.turn = group.presentFrom((group.turn + 1) % group.slots.length);
    return group.turn;
  },
  random: ({ slots }) => Math.floor(Math.random() * slots.length),
  monotonic: ({ slots }) => Math.floor(performance.now() * 1000) % slots.length,
  'least-busy': (group) => group.leastBusy(),
  hash: ({ slots }, job) => bucketOf(job.more.key!.text, slots.length),
};

function pickerOf(router: Router): Picker {
  return ({ slots, poolName }, job) => {
    const loads = slots.map((slot) => (slot.state === 'gone' ? Infinity : slot.busyness));
    const index = router(loads, {
      method: job.plan.method.name,
      key: job.extra?.key?.value,
      priority: job.plan.settings.priority,
      get args() {
        return job.readArgs();
      },
    });
    if (Number.isInteger(index) && index >= 0 && index < slots.length) return index;
    throw new PoolgenError(
      'POOLGEN_BAD_CONFIG',
      `The router of ${poolName} returned ${messageOf(index)}, not an index from 0 to ${slots.length - 1}`,
    );
  };
}

function assertFree({ load, capacity, poolName }: WorkerGroup, job: Job): void {
  if (load < capacity || job.state === 'backoff') return;
  throw new PoolgenError('POOLGEN_NO_WORKER_FREE', `Every worker of ${poolName} is busy`);
}

/** Generated code names these only if a declaration has a `mode`. */
export const routers = { pickers: PICKERS, pickerOf, assertFree };

export type Routers = typeof routers;
