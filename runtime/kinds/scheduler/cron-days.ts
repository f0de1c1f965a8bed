import { DAY_OF_MONTH, valuesOf, WEEKDAY } from './cron-field.js';

export interface Day {
  /** From 1. */
  readonly date: number;
  /** From 0, which is Sunday. */
  readonly weekday: number;
  readonly lastDate: number;
}

export type DayTest = (day: Day) => boolean;

/** An item of the day of the month: as in any field, or `L`, `L-2`, `25-L`, `15W` or `LW`. */
export function readDate(item: string): DayTest {
  const [isSpecial, back = '0', fixed, nearest] = /^(?:L(?:-(\d+))?|(\d+))(W)?$/.exec(item) ?? [];
  if (!isSpecial) {
    const dates = valuesOf(DAY_OF_MONTH, item.replace(/(?<=\d-)L/, '31'));
    return ({ date }) => dates.includes(date);
  }
  if (+back > 30) throw new Error(`no month has the day ${item}`);
  const [date] = fixed === undefined ? [] : valuesOf(DAY_OF_MONTH, fixed);
  return (day) => {
    const meant = date ?? day.lastDate - +back;
    if (meant < 1 || meant > day.lastDate) return false;
    return day.date === (nearest ? workdayNear(meant, day) : meant);
  };
}

/** An item of the day of the week: as in any field, or `5L`, `5#L` or `5#2`. */
export function readWeekday(item: string): DayTest {
  const [, days = item, which] = /^(\d+|[*?])(#\d+|#?L)$/.exec(item) ?? [];
  const weekdays = valuesOf(WEEKDAY, days);
  if (which === undefined) return ({ weekday }) => weekdays.includes(weekday);
  if (which.endsWith('L')) {
    return ({ date, weekday, lastDate }) => weekdays.includes(weekday) && date + 7 > lastDate;
  }
  const nth = +which.slice(1);
  if (nth < 1 || nth > 5) throw new Error(`the number after # must be from 1 to 5, but is ${nth}`);
  return ({ date, weekday }) => weekdays.includes(weekday) && Math.ceil(date / 7) === nth;
}

/** The nearest date from Monday to Friday that is in the same month as `day`. */
function workdayNear(date: number, day: Day): number {
  const weekday = (day.weekday + date - day.date + 35) % 7;
  if (weekday === 6) return date === 1 ? 3 : date - 1;
  if (weekday === 0) return date === day.lastDate ? date - 2 : date + 1;
  return date;
}
