import type { Calling, Configurable, JobTypes, Managed, Pausable } from '../../clients/types.js';
import type { When } from '../../base/context.js';
import type { CronOptions, Missed, Overlap } from '../../options/types.js';

/** One entry of `$list()`. */
export interface ScheduleInfo {
  name: string;
  method: string;
  /** An interval in milliseconds, a cron expression, or one moment. */
  when: When;
  timezone?: string;
  overlap: Overlap;
  missed: Missed;
  next: Date;
  /** False until `app.start()` for a declared schedule, and after a stop. */
  active: boolean;
}

/** The methods that a clock can run: those that need no argument and are no stream. */
export type Schedulable<Jobs extends JobTypes> = {
  [Name in keyof Jobs['cast']]: Jobs['cast'][Name] extends () => unknown ? Name : never;
}[keyof Jobs['cast']];

export interface Scheduling<Jobs extends JobTypes> {
  /** Adds or replaces a schedule, and starts it. The options default to those of the method. */
  $schedule(name: string, method: Schedulable<Jobs>, when: When, options?: CronOptions): void;
  /** Returns whether there was such a schedule. A tick that is running finishes. */
  $cancel(name: string): boolean;
  $cancelAll(): void;
  $list(): ScheduleInfo[];
  /** The next instants of a schedule, or the first ones after `from`. */
  $upcoming(name: string, count: number, from?: Date): Date[];
}

export type SchedulerClient<Jobs extends JobTypes> = Jobs['call'] &
  Calling<Jobs> &
  Configurable &
  Scheduling<Jobs> &
  Managed &
  Pausable;
