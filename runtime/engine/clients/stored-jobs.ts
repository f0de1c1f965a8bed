import { storedId, termsOf } from '../format.js';
import { refusalCode } from '../link/link.js';
import { orUndefined } from '../listing.js';
import type { EngineService } from '../service.js';
import type { JobState } from '../types.js';

/** What `$job(id)` does in the engine. */
export const storedJobs = {
  async state({ queue }: EngineService, id: string): Promise<JobState | undefined> {
    const [head] = await queue.heads([storedId(id)]);
    // One that has been cancelled may still be winding down.
    return head?.data?.aborted === undefined ? head?.state : undefined;
  },

  result: (service: EngineService, id: string): Promise<unknown> => service.outcomeOf(id),

  async cancel(service: EngineService, id: string): Promise<boolean> {
    const { queue, runner } = service;
    const [head] = runner.passOver ? await queue.heads([storedId(id)]) : [];
    const tick = orUndefined(() => termsOf(head!.data).tick);
    const wasUnfinished = await service.cancelJob(id);
    // Only this instant is cancelled. Until the schedule has moved on, its tick counts as lost.
    if (tick && wasUnfinished) await runner.passOver!(tick, true);
    return wasUnfinished;
  },

  async runNow({ queue }: EngineService, id: string): Promise<boolean> {
    try {
      await queue.run((backend) => backend.promote(storedId(id)));
      return true;
    } catch (error) {
      if (refusalCode(error) === undefined) throw error;
      return false;
    }
  },
};
