import type { Balance } from '../../options/types.js';
import type { Job } from '../../pool/job.js';
import { hashOf, scramble } from '../../pool/keys.js';
import type { Endpoint } from './endpoint.js';

/** Picks one of the candidates, which are in the order of the list and never none. */
export type Balancer = (candidates: readonly Endpoint[], job: Job) => Endpoint;

export function createBalancer(balance: Balance): Balancer {
  let turn = 0;
  const balancers: Record<Balance, Balancer> = {
    random: atRandom,
    'round-robin': (candidates) => candidates[turn++ % candidates.length]!,
    priority: (candidates) => candidates[0]!,
    hash: byKey,
  };
  return balancers[balance];
}

/** The endpoints on which the job has not failed yet, or else all but that of its last attempt. */
export function untried(candidates: readonly Endpoint[], job: Job): readonly Endpoint[] {
  const failedOn = job.extra?.avoid;
  if (failedOn === undefined) return candidates;
  for (const slots of [failedOn, failedOn.slice(-1)]) {
    const others = candidates.filter(({ url }) => !slots.some((slot) => slot.endpoint === url));
    if (others.length > 0) return others;
  }
  return candidates;
}

/** Prefers endpoints with a free worker, so that calls do not pile up on a slow one. */
function atRandom(candidates: readonly Endpoint[]): Endpoint {
  const free = candidates.filter(({ load, capacity }) => load < capacity);
  const choices = free.length > 0 ? free : candidates;
  return choices[Math.floor(Math.random() * choices.length)]!;
}

/**
 * Rendezvous hashing: each key ranks the endpoints in an order of its own. When one goes or comes,
 * only the keys that rank it first move.
 */
function byKey(candidates: readonly Endpoint[], job: Job): Endpoint {
  const key = job.extra?.key;
  if (key === undefined) return atRandom(candidates);
  const hash = scramble(hashOf(key.text));
  const score = ({ seed }: Endpoint): number => scramble(hash ^ seed);
  return candidates.reduce((best, next) => (score(next) > score(best) ? next : best));
}
