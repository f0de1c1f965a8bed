import type { Strategy } from '../options/types.js';
import type { SupervisorSettings } from '../options/settings.js';

const FIRST_BACKOFF_MS = 10;
const LONGEST_BACKOFF_MS = 2000;

/** Counts restarts, and says how long to wait before the next one. */
export class RestartBudget {
  private times: number[] = [];

  constructor(private readonly settings: SupervisorSettings) {}

  /**
   * Returns the wait, or `undefined` once the budget is spent. `failedStarts` in a row count however
   * far apart they are, or a worker that is slow to fail would be restarted for ever.
   */
  spend(failedStarts: number): number | undefined {
    const { maxRestarts, within } = this.settings;
    const now = performance.now();
    this.times = this.times.filter((time) => now - time < within);
    const count = Math.max(this.times.push(now), failedStarts);
    if (count > maxRestarts) return undefined;
    // The wait must not grow so long that a crash loop stays under its budget for ever.
    const longest = Math.min(LONGEST_BACKOFF_MS, within / (2 * maxRestarts));
    return count === 1 ? 0 : Math.min(FIRST_BACKOFF_MS * 2 ** (count - 2), longest);
  }
}

/** Who restarts along with the one that failed. `all` is in starting order. */
export function siblingsOf<T>(strategy: Strategy, failed: T, all: readonly T[]): T[] {
  if (strategy === 'one-for-one' || !all.includes(failed)) return [];
  if (strategy === 'rest-for-one') return all.slice(all.indexOf(failed) + 1);
  return all.filter((other) => other !== failed);
}
