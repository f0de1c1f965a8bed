import { types } from 'node:util';
import { messageOf } from '../../base/errors.js';
import { parseDuration } from '../../base/duration.js';
import { CronPattern, type CronFields } from './cron-pattern.js';
import { Cron } from './cron.js';
import { zoneNamed } from './zone.js';

const NICKNAMES: Readonly<Record<string, string>> = {
  '@YEARLY': '0 0 1 1 *',
  '@ANNUALLY': '0 0 1 1 *',
  '@MONTHLY': '0 0 1 * *',
  '@WEEKLY': '0 0 * * 0',
  '@WEEKDAYS': '0 0 * * 1-5',
  '@WEEKENDS': '0 0 * * 0,6',
  '@DAILY': '0 0 * * *',
  '@MIDNIGHT': '0 0 * * *',
  '@HOURLY': '0 * * * *',
  '@MINUTELY': '* * * * *',
  '@SECONDLY': '* * * * * *',
};

/** When a schedule is due. Instants are whole milliseconds since 1970. */
export type Timetable =
  | { readonly kind: 'interval'; readonly every: number }
  | { readonly kind: 'cron'; readonly expression: string; readonly cron: Cron }
  | { readonly kind: 'moment'; readonly at: number };

/**
 * Returns a problem as text that follows the word "when". `timezone` must have passed
 * `checkTimezone`. `seed` decides the values of `H`.
 */
export function readWhen(
  when: unknown,
  timezone: string | undefined,
  seed: string,
): Timetable | string {
  if (types.isDate(when)) {
    const at = when.getTime();
    return Number.isNaN(at) ? 'is an invalid date' : { kind: 'moment', at };
  }
  const every = parseDuration(when);
  if (every !== undefined) {
    const isUsable = every > 0 && every !== Infinity;
    return isUsable ? { kind: 'interval', every } : 'must be an interval above 0 and below never';
  }
  if (typeof when === 'string' && /^\s*@|\S\s+\S/.test(when)) return readCron(when, timezone, seed);
  const given = typeof when === 'string' ? JSON.stringify(when) : messageOf(when);
  return `must be a duration such as 5s, a cron expression or a Date, but is ${given}`;
}

/** Like `readWhen`, for text that can only be a cron expression. */
export function readCron(
  expression: string,
  timezone: string | undefined,
  seed: string,
): Timetable | string {
  const quoted = JSON.stringify(expression);
  const text = expression.trim().toUpperCase();
  const spelled = text.startsWith('@') ? NICKNAMES[text] : text;
  if (spelled === undefined) {
    return `is not a valid cron expression: ${quoted} (there is no such nickname)`;
  }
  const fields = fieldsOf(spelled);
  if (fields === undefined) {
    return `must have five or six fields and perhaps a year, or be a nickname such as @daily, but is ${quoted}`;
  }
  try {
    const pattern = new CronPattern(fields, seed);
    if (pattern.after(-1) === Infinity) return `names a date that never comes: ${quoted}`;
    return { kind: 'cron', expression, cron: new Cron(pattern, zoneNamed(timezone)) };
  } catch (error) {
    return `is not a valid cron expression: ${quoted} (${messageOf(error)})`;
  }
}

function fieldsOf(text: string): CronFields | undefined {
  const fields = text.split(/(?<![,\s])\s+/).map((field) => field.replace(/\s/g, ''));
  // Six fields start with the second, unless the last can only be a year.
  const hasYear = fields.length === 7 || (fields.length === 6 && /^[1-9]\d{3}/.test(fields[5]!));
  if (!hasYear) fields.push('*');
  if (fields.length === 6) fields.unshift('0');
  return fields.length === 7 ? (fields as unknown as CronFields) : undefined;
}

/** Whether it is a cron expression whose last year has no instant left. */
export function hasRunOut(timetable: Timetable | string): boolean {
  if (typeof timetable === 'string' || timetable.kind !== 'cron') return false;
  return timetable.cron.after(Date.now()) === Infinity;
}

/** What is wrong with a cron expression, as text that follows the option's name. */
export function checkCron(expression: string, seed = expression): string | undefined {
  const read = readCron(expression, undefined, seed);
  return typeof read === 'string' ? read : undefined;
}

/** What is wrong with a zone's name, as text that follows the option's name. */
export function checkTimezone(timezone: string | undefined): string | undefined {
  try {
    zoneNamed(timezone);
    return undefined;
  } catch {
    return `must be an IANA name such as Europe/Berlin, but is ${JSON.stringify(timezone)}`;
  }
}
