import { findByPrefix } from '../bullmq/by-prefix.js';
import type { StoredQueue } from '../stored-queue.js';
import type { EngineCounts } from '../types.js';
import { callsIn, membersOf, PACK_ID_PREFIX } from './format.js';

/** The queue's counts, with each pack counted as its calls if the declaration `packs`. */
export async function countCalls(queue: StoredQueue, packs: boolean): Promise<EngineCounts> {
  if (!packs) return queue.counts();
  const [counts, { queued, running }] = await Promise.all([
    queue.counts(),
    queue.raw((raw) => findByPrefix(raw, PACK_ID_PREFIX)),
  ]);
  // A pack that is running shrinks, so its id no longer tells.
  const left = await Promise.all(
    running.map(async (id) => {
      const job = await queue.read(id);
      return job ? membersOf(id, job).length : 1;
    }),
  );
  const extra = (sizes: number[]): number => sizes.reduce((sum, size) => sum + size - 1, 0);
  return {
    ...counts,
    queued: counts.queued + extra(queued.map(callsIn)),
    running: counts.running + extra(left),
  };
}
