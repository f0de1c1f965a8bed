import { PoolgenError } from '../../base/errors.js';
import { checkUpcoming, instantAfter, instantsFrom } from '../../kinds/scheduler/instants.js';
import type { ScheduleInfo } from '../../kinds/scheduler/types.js';
import { currentCursor, type Revision } from './schedule-store.js';
import type { Schedules } from './schedules.js';

export async function listSchedules(schedules: Schedules): Promise<ScheduleInfo[]> {
  return (await schedules.store.snapshot()).schedules.flatMap((schedule) => {
    if (!schedule.rule) return [];
    const { method, when, timezone, overlap, missed } = schedule.rule;
    const instant = nextOf(schedules, schedule);
    if (instant === Infinity) return [];
    const next = new Date(instant);
    const zone = timezone !== undefined && { timezone };
    return [{ name: schedule.name, method, when, ...zone, overlap, missed, next, active: true }];
  });
}

export async function listUpcoming(
  owner: string,
  schedules: Schedules,
  [name, count, from]: [name: string, count: number, from: Date | undefined],
): Promise<Date[]> {
  const start = checkUpcoming(owner, count, from);
  const schedule = await schedules.store.get(name);
  if (!schedule?.rule) {
    const message = `${owner}.$upcoming: there is no schedule named ${name}`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
  const timetable = schedules.timetableOf(schedule);
  const after = (instant: number): number =>
    instantAfter(timetable, instant, schedule.rule!.anchor);
  const first = start === undefined ? nextOf(schedules, schedule) : after(start);
  return instantsFrom(first, after, count).map((instant) => new Date(instant));
}

function nextOf(schedules: Schedules, schedule: Revision): number {
  const { when, anchor } = schedule.rule!;
  if (typeof when === 'object') return when.getTime();
  const now = schedules.now();
  const at = currentCursor(schedule)?.at ?? 0;
  if (at > now) return at;
  return instantAfter(schedules.timetableOf(schedule), now, anchor);
}
