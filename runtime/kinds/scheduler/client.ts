import type { Child } from '../../app/child.js';
import { ManagedView } from '../../clients/managed-view.js';
import { LocalSender } from '../../clients/local-sender.js';
import { SENDER } from '../../clients/view.js';
import type { When } from '../../base/context.js';
import { PoolgenError } from '../../base/errors.js';
import type { CronOptions } from '../../options/types.js';
import type { Job } from '../../pool/job.js';
import { checkUpcoming, whenOf } from './instants.js';
import type { Schedule } from './schedule.js';
import type { Scheduler } from './scheduler.js';
import type { ScheduleInfo } from './types.js';

/** Runs a scheduler's jobs now. They get a `Tick`, as they do from the clock. */
export class TickSender extends LocalSender {
  get scheduler(): Scheduler {
    return (this.child as Child<Scheduler>).service;
  }

  override createJob(method: number, args: unknown[]): Job {
    const job = super.createJob(method, args);
    this.scheduler.attachTick(job, Date.now());
    return job;
  }
}

export class SchedulerView extends ManagedView<TickSender> {
  $schedule(name: string, method: string, when: When, options?: CronOptions): void {
    this[SENDER].scheduler.schedule(name, method, when, options);
  }

  $cancel(name: string): boolean {
    return this[SENDER].scheduler.cancel(name);
  }

  $cancelAll(): void {
    this[SENDER].scheduler.cancelAll();
  }

  $list(): ScheduleInfo[] {
    const schedules = [...this[SENDER].scheduler.schedules.values()];
    return schedules.filter(({ next }) => next !== Infinity).map(describe);
  }

  $upcoming(name: string, count: number, from?: Date): Date[] {
    const { child, scheduler } = this[SENDER];
    const schedule = scheduler.schedules.get(name);
    if (schedule === undefined) {
      const message = `${child.name}.$upcoming: there is no schedule named ${name}`;
      throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
    }
    const start = checkUpcoming(child.name, count, from);
    return schedule.upcoming(count, start).map((instant) => new Date(instant));
  }
}

function describe({ name, rule, next, isActive }: Schedule): ScheduleInfo {
  const { timetable, ...rest } = rule;
  return { name, ...rest, when: whenOf(timetable), next: new Date(next), active: isActive };
}
