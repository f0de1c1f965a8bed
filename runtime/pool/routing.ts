import { messageOf, PoolgenError } from '../base/errors.js';
import type { Mode, Router } from '../options/types.js';
import type { Job } from './job.js';
import { bucketOf } from './keys.js';
import type { Team } from './team.js';

/** Picks the index of a team's worker. Modes that share one queue have none. */
export type Pick = (team: Team, job: Job) => number;

const PICKS: Partial<Record<Mode, Pick>> = {
  'round-robin': (team) => {
    team.turn = team.presentFrom((team.turn + 1) % team.slots.length);
    return team.turn;
  },
  random: ({ slots }) => Math.floor(Math.random() * slots.length),
  monotonic: ({ slots }) => Math.floor(performance.now() * 1000) % slots.length,
  'least-busy': (team) => team.leastBusy(),
  hash: ({ slots }, job) => bucketOf(job.more.key!.text, slots.length),
};

export function pickFor(mode: Mode | Router | undefined): Pick | undefined {
  if (typeof mode !== 'function') return mode && PICKS[mode];
  return ({ slots, pool }, job) => {
    const loads = slots.map((slot) => (slot.state === 'gone' ? Infinity : slot.busyness));
    const index = mode(loads, {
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
      `The router of ${pool.name} returned ${messageOf(index)}, not an index from 0 to ${slots.length - 1}`,
    );
  };
}
