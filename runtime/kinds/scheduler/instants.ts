// Apart from when.ts, so that the engine can use it without loading the reader of cron expressions.

import { PoolgenError } from '../../base/errors.js';
import type { Timetable } from './when.js';

/** A tick that is noticed later than this has been missed. */
export const LATE_MS = 1000;

export function whenOf(timetable: Timetable): number | string | Date {
  if (timetable.kind === 'moment') return new Date(timetable.at);
  return timetable.kind === 'cron' ? timetable.expression : timetable.every;
}

/** The first instant after this one, or `Infinity`. Intervals are counted from `anchor`. */
export function instantAfter(timetable: Timetable, instant: number, anchor: number): number {
  if (timetable.kind === 'cron') return timetable.cron.after(instant);
  if (timetable.kind === 'moment') return timetable.at > instant ? timetable.at : Infinity;
  // Each is worked out from the anchor, so that neither lateness nor rounding adds up.
  const every = Math.max(timetable.every, 1);
  const nth = (n: number): number => anchor + Math.round(n * every);
  const passed = Math.floor((instant - anchor) / every);
  return nth(passed + 1) > instant ? nth(passed + 1) : nth(passed + 2);
}

/** The last instant up to `limit`, given one that is. A jump of years takes a few dozen steps. */
export function lastInstant(
  after: (instant: number) => number,
  known: number,
  limit: number,
): number {
  let bound = limit;
  while (after(known) <= limit) {
    const middle = Math.floor((known + bound) / 2);
    const next = after(middle);
    if (next <= limit) known = next;
    else bound = middle;
  }
  return known;
}

/** Up to `count` instants, of which `first` is the first. */
export function instantsFrom(
  first: number,
  after: (instant: number) => number,
  count: number,
): number[] {
  const instants: number[] = [];
  for (let next = first; instants.length < count && next !== Infinity; next = after(next)) {
    instants.push(next);
  }
  return instants;
}

/** Checks the arguments of `$upcoming`, and returns `from` as an instant. */
export function checkUpcoming(owner: string, count: number, from?: Date): number | undefined {
  const bad = (problem: string): never => {
    throw new PoolgenError('POOLGEN_BAD_CONFIG', `${owner}.$upcoming: ${problem}`);
  };
  if (!Number.isInteger(count) || count < 0) bad('count must be a whole number from 0');
  const start = from === undefined ? undefined : new Date(from).getTime();
  return Number.isNaN(start) ? bad('from must be a valid Date') : start;
}
