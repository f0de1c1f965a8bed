import { types } from 'node:util';
import { messageOf } from '../../base/errors.js';
import { parseDuration } from '../../base/duration.js';
import { Cron } from './cron.js';
import { zoneNamed } from './zone.js';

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
  const text = expression.trim();
  const quoted = JSON.stringify(expression);
  const isNickname = text.startsWith('@');
  // cron-parser would make up the missing fields.
  if (!isNickname && ![5, 6].includes(text.split(/\s+/).length)) {
    return `must have five or six fields, or be a nickname such as @daily, but is ${quoted}`;
  }
  try {
    const spelled = isNickname ? text.toLowerCase().replace('@midnight', '@daily') : text;
    const cron = new Cron(spelled, zoneNamed(timezone), seed);
    cron.after(0);
    return { kind: 'cron', expression, cron };
  } catch (error) {
    const cause = isNickname ? 'there is no such nickname' : messageOf(error);
    // cron-parser sees some impossible dates as it parses, and the others when its search gives up.
    return /explicit day of month|loop limit/.test(cause)
      ? `names a date that never comes: ${quoted}`
      : `is not a valid cron expression: ${quoted} (${cause})`;
  }
}

/** What is wrong with a cron expression, as text that follows the option's name. */
export function checkCron(expression: string): string | undefined {
  const read = readCron(expression, undefined, expression);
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
