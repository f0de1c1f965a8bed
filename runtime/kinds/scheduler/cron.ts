import { CronExpressionParser, type CronExpression } from 'cron-parser';
import { changeBetween, type Zone } from './zone.js';

const DAY = 86_400_000;

/**
 * The instants of a cron expression in a zone. cron-parser is asked only which readings of a clock
 * match, in UTC, where no clock changes. At which instants a zone shows them is worked out here.
 *
 * An expression for every hour follows the clock through a change. Any other names fixed times: a
 * repeated one counts the first time, and a skipped one is moved on by the length of the gap.
 */
export class Cron {
  private readonly readings: CronExpression;
  private readonly isFixed: boolean;

  /** `seed` decides the values of `H`. */
  constructor(
    expression: string,
    private readonly zone: Zone,
    seed: string,
  ) {
    this.readings = CronExpressionParser.parse(expression, { tz: 'UTC', hashSeed: seed });
    this.isFixed = this.readings.fields.hour.values.length < 24;
  }

  /** Throws if no date matches. */
  after(instant: number): number {
    for (let from = instant; ;) {
      const next = this.estimateAfter(from);
      if (next <= from + DAY) return next;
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
    this.readings.reset(new Date(instant + offset));
    return this.readings.next().getTime() - offset;
  }
}
