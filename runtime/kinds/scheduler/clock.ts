import { clearInterval, setInterval } from 'node:timers';
import { sharedScope } from '../../base/caller.js';
import { holdProcess, releaseProcess } from '../../base/keep-alive.js';

// Timers count elapsed time, and know nothing of a wall clock that is set or a machine that slept.
// So one real timer compares the two for all alarms, which themselves use the global timers and
// `Date`, and so follow a test's fake clock.

const WATCH_MS = 500;
const JUMP_MS = 100;
/** Also keeps every delay within the range of a timer. */
const LONGEST_SLEEP_MS = 60_000;

const alarms = new Set<WallAlarm>();
let watch: NodeJS.Timeout | undefined;

function startWatch(): void {
  let last = Date.now();
  holdProcess();
  watch = setInterval(() => {
    const now = Date.now();
    const hasJumped = Math.abs(now - last - WATCH_MS) > JUMP_MS;
    last = now;
    if (hasJumped) for (const alarm of [...alarms]) if (alarms.has(alarm)) alarm.look();
  }, WATCH_MS).unref();
}

/** Keeps the process alive while it is set. `look` may be called early, and must check the time. */
export class WallAlarm {
  private timer: NodeJS.Timeout | undefined;

  constructor(readonly look: () => void) {}

  set(instant: number): void {
    clearTimeout(this.timer);
    const delay = Math.min(Math.max(instant - Date.now(), 0), LONGEST_SLEEP_MS);
    sharedScope.runInAsyncScope(() => {
      if (alarms.size === 0) startWatch();
      alarms.add(this);
      this.timer = setTimeout(this.look, delay);
    });
  }

  clear(): void {
    clearTimeout(this.timer);
    if (!alarms.delete(this) || alarms.size > 0) return;
    clearInterval(watch);
    releaseProcess();
  }
}
