import { hashOf } from '../../pool/keys.js';
import { readDate, readWeekday, type DayTest } from './cron-days.js';
import { DAY_OF_MONTH, HOUR, MINUTE, MONTH, SECOND, WEEKDAY, YEAR } from './cron-field.js';
import { itemsOf, valuesOf, type Field } from './cron-field.js';

const DAY_SECONDS = 86_400;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** The calendar repeats after this many years, weekdays included. */
const CALENDAR_CYCLE = 400;

/** Second, minute, hour, day, month, weekday and year, in upper case. */
export type CronFields = readonly [string, string, string, string, string, string, string];

/** Which readings of a clock a cron expression matches. A reading is written as a time in UTC. */
export class CronPattern {
  readonly hours: readonly number[];
  private readonly minutes: readonly number[];
  private readonly seconds: readonly number[];
  private readonly months: readonly number[];
  /** A day must pass one of them, if there are any. */
  private readonly days: readonly DayTest[];
  private readonly years: readonly number[] | undefined;

  /** `seed` decides the values of `H`. Throws an Error that says what is wrong. */
  constructor([second, minute, hour, date, month, weekday, year]: CronFields, seed: string) {
    // Stored schedules depend on which share each field gets, and so on this order.
    const share = sharesFrom(seed);
    this.seconds = sorted(SECOND, itemsOf(SECOND, second, share()));
    this.minutes = sorted(MINUTE, itemsOf(MINUTE, minute, share()));
    this.hours = sorted(HOUR, itemsOf(HOUR, hour, share()));
    this.months = sorted(MONTH, itemsOf(MONTH, month, share()));
    const longest = Math.max(...this.months.map((each) => MONTH_LENGTHS[each - 1]!));
    const dates = itemsOf(DAY_OF_MONTH, date, share(), longest).map(readDate);
    const weekdays = itemsOf(WEEKDAY, weekday, share()).map(readWeekday);
    this.days = [...(isOpen(date) ? [] : dates), ...(isOpen(weekday) ? [] : weekdays)];
    this.years = isOpen(year) ? undefined : sorted(YEAR, year.split(','));
  }

  /** The first match after this reading, or `Infinity`. */
  after(reading: number): number {
    const start = Math.floor(reading / 1000) + 1;
    const firstDay = Math.floor(start / DAY_SECONDS);
    const day = this.dayFrom(firstDay);
    const time = this.timeFrom(day === firstDay ? start - day * DAY_SECONDS : 0);
    if (time !== undefined) return (day * DAY_SECONDS + time) * 1000;
    return (this.dayFrom(day + 1) * DAY_SECONDS + this.timeFrom(0)!) * 1000;
  }

  /** Days are counted from 1970. */
  private dayFrom(first: number): number {
    const { years, months, days } = this;
    const at = new Date(first * DAY_SECONDS * 1000);
    const lastYear = years?.at(-1) ?? at.getUTCFullYear() + CALENDAR_CYCLE;
    for (; at.getUTCFullYear() <= lastYear; at.setUTCMonth(at.getUTCMonth() + 1, 1)) {
      const year = years?.find((each) => each >= at.getUTCFullYear());
      if (year !== undefined && year > at.getUTCFullYear()) at.setUTCFullYear(year, 0, 1);
      if (!months.includes(at.getUTCMonth() + 1)) continue;
      const [from, lastDate] = [at.getUTCDate(), lastDateOf(at)];
      for (let date = from; date <= lastDate; date++) {
        const day = { date, weekday: (at.getUTCDay() + date - from) % 7, lastDate };
        if (days.length > 0 && !days.some((test) => test(day))) continue;
        return at.getTime() / 1000 / DAY_SECONDS + date - from;
      }
    }
    return Infinity;
  }

  /** Times are seconds from midnight. */
  private timeFrom(first: number): number | undefined {
    for (const hour of this.hours) {
      if ((hour + 1) * 3600 <= first) continue;
      for (const minute of this.minutes) {
        const start = hour * 3600 + minute * 60;
        if (start + 60 <= first) continue;
        const second = this.seconds.find((each) => start + each >= first);
        if (second !== undefined) return start + second;
      }
    }
    return undefined;
  }
}

function isOpen(field: string): boolean {
  return field === '*' || field === '?';
}

function sorted(field: Field, items: readonly string[]): number[] {
  return [...new Set(items.flatMap((item) => valuesOf(field, item)))].sort((a, b) => a - b);
}

function lastDateOf(day: Date): number {
  const end = new Date(day);
  end.setUTCMonth(end.getUTCMonth() + 1, 0);
  return end.getUTCDate();
}

/** Numbers from 0 to below 1, by Mulberry32. */
function sharesFrom(seed: string): () => number {
  let state = hashOf(seed);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const once = Math.imul(state ^ (state >>> 15), state | 1);
    const twice = once ^ (once + Math.imul(once ^ (once >>> 7), once | 61));
    return ((twice ^ (twice >>> 14)) >>> 0) / 2 ** 32;
  };
}
