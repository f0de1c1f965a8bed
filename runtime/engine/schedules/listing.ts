import { PoolgenError } from '../../base/errors.js';
import { checkUpcoming, instantAfter, instantsFrom } from '../../kinds/scheduler/instants.js';
import type { ScheduleInfo } from '../../kinds/scheduler/types.js';
import type { Revision } from './schedule-store.js';
import type { Schedules } from './schedules.js';

export async function listSchedules(schedules: Schedules): Promise<ScheduleInfo[]> {
  const infos = (await schedules.store.all()).map(async (schedule) => {
    if (!schedule.rule) return [];
    const { method, when, timezone, overlap, missed } = schedule.rule;
    const instant = await nextOf(schedules, schedule);
    if (instant === Infinity) return [];
    const next = new Date(instant);
    const zone = timezone !== undefined && { timezone };
    return [{ name: schedule.name, method, when, ...zone, overlap, missed, next, active: true }];
  });
  return (await Promise.all(infos)).flat();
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
  const { timetable } = schedules.ruleOf(name, schedule.rule);
  const after = (instant: number): number =>
    instantAfter(timetable, instant, schedule.rule!.anchor);
  const first = start === undefined ? await nextOf(schedules, schedule) : after(start);
  return instantsFrom(first, after, count).map((instant) => new Date(instant));
}

async function nextOf(schedules: Schedules, { name, rule }: Revision): Promise<number> {
  const { when, anchor } = rule!;
  if (typeof when === 'object') return when.getTime();
  const at = (await schedules.store.cursor(name))?.at ?? 0;
  if (at > Date.now()) return at;
  return instantAfter(schedules.ruleOf(name, rule!).timetable, Date.now(), anchor);
}
