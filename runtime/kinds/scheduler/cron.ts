import type { CronPattern } from './cron-pattern.js';
import { changeBetween, type Zone } from './zone.js';

const DAY = 86_400_000;

/**
 * The instants at which a zone's clocks show the readings that a cron expression matches.
 *
 * An expression for every hour follows the clock through a change. Any other names fixed times: a
 * repeated one counts the first time, and a skipped one is moved on by the length of the gap.
 */
export class Cron {
  private readonly isFixed: boolean;

  constructor(
    private readonly readings: CronPattern,
    private readonly zone: Zone,
  ) {
    this.isFixed = readings.hours.length < 24;
  }

  /** `Infinity` if no later date matches. */
  after(instant: number): number {
    for (let from = instant; ;) {
      const next = this.estimateAfter(from);
      if (next <= from + DAY || next === Infinity) return next;
      // The offset may be another by then, so look again from close by.
      from = Math.max(from + DAY, next - 2 * DAY);
    }
  }

  /** Exact if it is within a day. */
  private estimateAfter(from: number): number {
    const change = changeBetween(this.zone, from - DAY, from + DAY);
    if (change === undefined) return this.matchAfter(from, this.zone(from));
    const { at, before, after } = change;
    const skipped = this.isFixed ? Math.max(after - before, 0) : 0;
    const repeated = this.isFixed ? Math.max(before - after, 0) : 0;
    const byOldClock = this.matchAfter(from, before);
    const byNewClock = this.matchAfter(Math.max(from, at + repeated - 1), after);
    return byOldClock < at + skipped ? Math.min(byOldClock, byNewClock) : byNewClock;
  }

  private matchAfter(instant: number, offset: number): number {
    return this.readings.after(instant + offset) - offset;
  }
}
