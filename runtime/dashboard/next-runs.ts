import type { ScheduleInfo } from '../kinds/scheduler/types.js';
import type { Monitor } from './monitor.js';
import type { RunView } from './view.js';

const MOST_RUNS = 12;

/** The schedules that will fire soonest. */
export function nextRuns(monitors: readonly Monitor[]): RunView[] {
  const runs = monitors.flatMap(({ child: { name: owner }, schedules }) =>
    (schedules.answer ?? [])
      .filter(({ active }) => active)
      .map((it) => ({ owner, name: it.name, when: describe(it), at: it.next.getTime() })),
  );
  return runs.sort((a, b) => a.at - b.at).slice(0, MOST_RUNS);
}

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 });

function describe({ when, timezone }: ScheduleInfo): string {
  if (typeof when === 'string') return timezone ? `${when} ${timezone}` : when;
  if (typeof when !== 'number') return 'once';
  const [unit, size] = UNITS.find(([, size]) => when % size === 0) ?? ['ms', 1];
  return `every ${when / size}${unit}`;
}
