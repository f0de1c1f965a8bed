/** A longer delay makes Node fire a timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * A timer that takes any delay and never fires early. It does not keep the process alive: work
 * that should, holds it with `holdProcess`. To end work that is late, use a `TimeLimit`.
 */
export class Alarm {
  private timer: NodeJS.Timeout | undefined;
  /** By `performance.now()`. */
  due = 0;

  constructor(
    delayMs: number,
    readonly ring: () => void,
  ) {
    this.restart(delayMs);
  }

  /** Cheap enough to call per job, as long as the new time is no earlier than the old one. */
  restart(delayMs: number): void {
    this.due = performance.now() + delayMs;
    if (this.timer === undefined && delayMs !== Infinity) this.sleep(delayMs);
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private sleep(ms: number): void {
    this.timer = setTimeout(Alarm.check, Math.min(Math.ceil(ms), LONGEST_TIMER), this).unref();
  }

  private static check(this: void, alarm: Alarm): void {
    alarm.timer = undefined;
    const left = alarm.due - performance.now();
    if (left > 0) alarm.sleep(left);
    else alarm.ring();
  }
}
