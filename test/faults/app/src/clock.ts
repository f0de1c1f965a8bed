import { setTimeout } from 'node:timers/promises';
import type { Tick } from 'poolgen';
import { log } from './log.js';

/** Long enough for faults to meet a running tick. */
const TICK_MS = 60;

async function note(schedule: string, tick: Tick): Promise<void> {
  await setTimeout(TICK_MS);
  log(`${schedule} ${tick.scheduledFor.getTime()}`);
}

export class Clock {
  steady(tick: Tick): Promise<void> {
    return note('steady', tick);
  }

  eager(tick: Tick): Promise<void> {
    return note('eager', tick);
  }

  retired(tick: Tick): Promise<void> {
    return note('retired', tick);
  }
}
