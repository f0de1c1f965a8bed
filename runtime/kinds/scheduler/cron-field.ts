/** One field of a cron expression. Its reader throws an Error whose message names the cause. */
export interface Field {
  readonly label: string;
  readonly min: number;
  readonly max: number;
  /** After how many values it comes round again. Sunday is both 0 and 7. */
  readonly cycle: number;
  /** Of the values from `min` on. */
  readonly names?: string;
}

export const SECOND: Field = { label: 'second', min: 0, max: 59, cycle: 60 };
export const MINUTE: Field = { label: 'minute', min: 0, max: 59, cycle: 60 };
export const HOUR: Field = { label: 'hour', min: 0, max: 23, cycle: 24 };
export const DAY_OF_MONTH: Field = { label: 'day', min: 1, max: 31, cycle: 31 };
export const YEAR: Field = { label: 'year', min: 1970, max: 9999, cycle: Infinity };
export const MONTH: Field = {
  label: 'month',
  min: 1,
  max: 12,
  cycle: 12,
  names: 'JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER',
};
export const WEEKDAY: Field = {
  label: 'weekday',
  min: 0,
  max: 7,
  cycle: 7,
  names: 'SUNDAY MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY',
};

/**
 * A field's items, with numbers in place of names and of `H`. `share` is from 0 to below 1, and says
 * where in its range `H` falls. A bare `H` goes no higher than `highest`.
 */
export function itemsOf(field: Field, text: string, share: number, highest = field.max): string[] {
  return text
    .replace(/(?<![A-Z\d/])[A-Z]{3,}(?![A-Z\d])/g, (word) => numberFor(field, word))
    .replace(/H(?:\((\d+)-(\d+)\))?(?:\/(\d+))?/g, (_, from?: string, to?: string, by?: string) => {
      const top = by === undefined ? highest : field.max;
      const range = from === undefined ? span(field.min, top) : hashedSpan(field, +from, +to!);
      const step = by === undefined ? undefined : stepOf(field, by);
      const stepped = step ? range.filter((n) => n % step === Math.floor(share * step)) : [];
      const chosen = stepped.length > 0 ? stepped : [range[Math.floor(share * range.length)]!];
      return chosen.map((n) => (n > field.max ? n - field.cycle : n)).join();
    })
    .split(',');
}

/** The values of `5`, `1-5`, `22-4` or `*`, each with or without a step. */
export function valuesOf(field: Field, item: string): number[] {
  const { label, min, max, cycle } = field;
  const parts = /^(?:[*?]|(\d+)(?:-(\d+))?)(?:\/(\d+))?$/.exec(item);
  if (!parts) throw new Error(`the ${label} cannot be ${item || 'empty'}`);
  const [, from, to, by] = parts;
  const first = from === undefined ? min : within(field, +from);
  const isSingle = from !== undefined && by === undefined;
  const last = to === undefined ? (isSingle ? first : max) : within(field, +to);
  if (last < first && cycle === Infinity) throw new Error(`the ${label}s ${item} run backwards`);
  const step = by === undefined ? 1 : stepOf(field, by);
  return span(first, last < first ? last + cycle : last)
    .filter((n) => (n - first) % step === 0)
    .map((n) => min + ((n - min) % cycle));
}

function numberFor({ label, min, names = '' }: Field, word: string): string {
  // As in FRIL, the last Friday.
  const mark = label === 'weekday' && word.length > 3 && word.endsWith('L') ? 'L' : '';
  const start = mark ? word.slice(0, -1) : word;
  const index = names.split(' ').findIndex((name) => name.startsWith(start));
  if (index < 0) throw new Error(`the ${label} cannot be ${word}`);
  return `${min + index}${mark}`;
}

/** What lies outside the field is left out. A range that wraps round goes on above `max`. */
function hashedSpan(field: Field, from: number, to: number): number[] {
  if (from > to) return span(within(field, from), within(field, to) + field.cycle);
  const first = within(field, Math.max(from, field.min));
  return span(first, within(field, Math.min(to, field.max)));
}

function within({ label, min, max }: Field, value: number): number {
  if (value >= min && value <= max) return value;
  throw new Error(`the ${label} must be from ${min} to ${max}, but is ${value}`);
}

function stepOf({ label }: Field, digits: string): number {
  if (+digits > 0) return +digits;
  throw new Error(`the ${label} cannot go in steps of 0`);
}

function span(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}
