import { Alarm } from '../../base/alarm.js';
import type { Job } from '../../pool/job.js';
import { endDelay } from '../clients/local-jobs.js';

export interface Timer {
  readonly job: Job;
  readonly due: number;
  /** Its member has set it. */
  readonly isOwn: boolean;
}

/**
 * With no engine, one member's timers. They join its order by their moments and then as they were
 * set, which alarms of their own could not promise.
 */
export class Timers {
  readonly unfinished = new Set<Timer>();
  /** Those that are not due yet, earliest first. */
  private readonly waiting: Timer[] = [];
  private readonly alarm = new Alarm(Infinity, () => this.releaseDue());

  constructor(private readonly onEmpty: () => void) {}

  /** For a job that is about to be submitted with a delay that never ends. */
  add(timer: Timer): void {
    const place = this.waiting.findLastIndex(({ due }) => due <= timer.due) + 1;
    this.waiting.splice(place, 0, timer);
    this.unfinished.add(timer);
    timer.job.more.onEnd = () => this.remove(timer);
    if (place === 0) this.rearm();
  }

  releaseDue(): void {
    const now = Date.now();
    while (this.waiting.length > 0 && this.waiting[0]!.due <= now) {
      const { job } = this.waiting.shift()!;
      // `runNow()` may have released it, and then it has its place.
      if (!job.more.keyQueue) endDelay(job);
    }
    this.rearm();
  }

  private remove(timer: Timer): void {
    const place = this.waiting.indexOf(timer);
    if (place >= 0) this.waiting.splice(place, 1);
    if (place === 0) this.rearm();
    this.unfinished.delete(timer);
    if (this.unfinished.size === 0) this.onEmpty();
  }

  private rearm(): void {
    const [first] = this.waiting;
    this.alarm.cancel();
    if (first) this.alarm.restart(first.due - Date.now());
  }
}
