import { Alarm } from '../../base/alarm.js';
import type { Job } from '../../pool/job.js';
import { endDelay } from '../clients/local-jobs.js';

/**
 * With no engine, one member's timers. They join its order by their moments and then as they were
 * set, which alarms of their own could not promise.
 */
export class Timers {
  private readonly waiting: { readonly job: Job; readonly due: number }[] = [];
  private readonly alarm = new Alarm(Infinity, () => this.releaseDue());

  constructor(private readonly onEmpty: () => void) {}

  get jobs(): Job[] {
    return this.waiting.map(({ job }) => job);
  }

  /** For a job that is about to be submitted with a delay that never ends. */
  add(job: Job, due: number): void {
    const place = this.waiting.findLastIndex((timer) => timer.due <= due) + 1;
    this.waiting.splice(place, 0, { job, due });
    job.more.onEnd = () => this.remove(job);
    if (place === 0) this.rearm();
  }

  releaseDue(): void {
    const now = Date.now();
    while (this.waiting.length > 0 && this.waiting[0]!.due <= now) {
      const { job } = this.waiting.shift()!;
      job.more.onEnd = undefined;
      // `runNow()` may have released it, and then it has its place.
      if (!job.more.keyQueue) endDelay(job);
    }
    this.rearm();
  }

  private remove(job: Job): void {
    const place = this.waiting.findIndex((timer) => timer.job === job);
    this.waiting.splice(place, 1);
    if (place === 0) this.rearm();
  }

  private rearm(): void {
    const [first] = this.waiting;
    this.alarm.cancel();
    if (first) this.alarm.restart(first.due - Date.now());
    else this.onEmpty();
  }
}
