import type { TimeLimit } from '../base/time-limit.js';
import type { Job } from './job.js';
import type { Outcomes } from './outcomes.js';

/** Warns of an attempt that runs long, each time after twice the wait, unless it has a `killAfter`. */
export function watchOverrun(
  job: Job,
  outcomes: Pick<Outcomes, 'overran'>,
  kill: (elapsed: number) => void,
): TimeLimit {
  const { after, killAfter } = job.plan.settings.overrun!;
  const warnAfter = (interval: number, elapsed: number, count: number): TimeLimit =>
    job.slot!.host!.limit(job.seat, interval, () => {
      const { clocks } = job.more;
      outcomes.overran(job, elapsed, count);
      if (count === killAfter) return kill(elapsed);
      const next = killAfter ? interval : interval * 2;
      if (clocks?.state === 'timed') clocks.overrun = warnAfter(next, elapsed + next, count + 1);
    });
  return warnAfter(after, after, 1);
}
