import { setTimeout } from 'node:timers';
import { Alarm } from '../base/alarm.js';
import { PoolgenError } from '../base/errors.js';
import type { Host } from '../hosts/host.js';
import type { Job } from './job.js';
import type { Pool } from './pool.js';

const TICK_MS = 5;

/**
 * Looks at busy hosts every few milliseconds. Only a job that it finds running gets timers, so a
 * timeout costs quick jobs nothing. Jobs that it finds stuck behind a slow one go back to the queue.
 */
export class Watchdog {
  /** With each host, the last job that had started at the last look. */
  private readonly hosts = new Map<Host, number | undefined>();
  private isTicking = false;

  constructor(private readonly pool: Pool) {}

  watch(host: Host): void {
    host.isWatched = true;
    this.hosts.set(host, undefined);
    if (!this.isTicking) this.tickSoon();
  }

  private tickSoon(): void {
    this.isTicking = true;
    setTimeout(() => {
      for (const [host, claimed] of this.hosts) this.inspect(host, claimed);
      this.isTicking = false;
      if (this.hosts.size > 0) this.tickSoon();
    }, TICK_MS).unref();
  }

  private inspect(host: Host, claimedBefore: number | undefined): void {
    const { claimed } = host;
    const jobs = host.jobs.all();
    const started = jobs.filter((job) => host.hasStarted(job, claimed));
    for (const job of started) if (job.plan.isWatched) this.arm(job);

    if (started.length === jobs.length) {
      host.isWatched = false;
      this.hosts.delete(host);
      return;
    }
    this.hosts.set(host, claimed);
    if (claimed !== claimedBefore || started.length === 0) return;
    for (const job of started) job.slot!.depth = 0;
    // The thread may be blocked, in which case even its free seats are of no use.
    host.stall(true);
    host.recall();
  }

  private arm(job: Job): void {
    const { more } = job;
    if (more.isArmed || more.interruption !== undefined) return;
    more.isArmed = true;
    const { timeout, grace, overrun } = job.plan.settings;
    more.alarm = new Alarm(timeout, () => this.timeOut(job, timeout, grace));
    if (overrun) this.warnAfter(job, overrun.after, 0, 1);
  }

  private warnAfter(job: Job, interval: number, before: number, count: number): void {
    const { pool } = this;
    const { killAfter } = job.plan.settings.overrun!;
    const elapsed = before + interval;
    job.more.overrun = new Alarm(interval, () => {
      pool.child.emit('overrun', {
        ...pool.eventFor(job),
        worker: job.slot!.index,
        elapsed,
        count,
      });
      if (count === killAfter) this.timeOut(job, elapsed, 0);
      else this.warnAfter(job, killAfter ? interval : interval * 2, elapsed, count + 1);
    });
  }

  private timeOut(job: Job, afterMs: number, graceMs: number): void {
    const { pool } = this;
    const message = `${pool.nameOf(job)} ran for more than ${afterMs} ms`;
    const error = new PoolgenError('POOLGEN_TIMEOUT', message);
    // When nothing can follow, the caller need not wait for the attempt to give in.
    if (pool.attempts.isFinal(job, error)) pool.cancellation.cancel(job, error, graceMs);
    else pool.cancellation.interrupt(job, error, graceMs);
  }
}
