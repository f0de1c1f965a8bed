import type { CallSettings } from '../options/call.js';
import { mergeKeys, pickFields } from '../options/merge.js';
import { attemptFields, PRIORITIES } from '../options/schema.js';
import type { AttemptSettings, RetrySettings, WorkerSettings } from '../options/settings.js';
import type { Method } from '../wire/codec.js';
import { RunTime } from './run-time.js';

/** Above `max`. `$all` goes ahead of queued jobs. */
export const URGENT = PRIORITIES.length;

/** What `jobs` calls a method. */
export function fullName({ of, name }: Method): string {
  return of ? `${of}.${name}` : name;
}

/** All options of a call, worked out once for every job of one method and one client. */
export class Plan {
  readonly level: number;
  readonly retry: RetrySettings;
  /** An attempt needs timers once it has started. */
  readonly isTimed: boolean;

  /** `label` names the method in errors. `index` is its place in the generated table. */
  constructor(
    readonly label: string,
    readonly method: Method,
    readonly index: number,
    readonly settings: AttemptSettings & { readonly key?: string },
    readonly runTime = new RunTime(),
    readonly call?: CallSettings,
    level?: number,
  ) {
    this.level = level ?? PRIORITIES.indexOf(settings.priority);
    this.retry = settings.retry;
    this.isTimed = settings.timeout !== Infinity || settings.overrun !== undefined;
  }

  static declared(owner: string, method: Method, index: number, worker: WorkerSettings): Plan {
    const { jobs = {} } = worker;
    const name = fullName(method);
    const own = Object.hasOwn(jobs, name) ? jobs[name]! : {};
    const settings = mergeKeys(pickFields(attemptFields, { ...worker }), own);
    const label = `${owner}.${name}`;
    return new Plan(label, method, index, settings as unknown as AttemptSettings);
  }

  /** A checkout queues like a job, but runs no method and counts in no statistic. */
  get isCheckout(): boolean {
    return this.index < 0;
  }

  with(call: CallSettings | undefined, level?: number): Plan {
    const settings = call?.attempt
      ? (mergeKeys({ ...this.settings }, call.attempt) as unknown as AttemptSettings)
      : this.settings;
    return new Plan(this.label, this.method, this.index, settings, this.runTime, call, level);
  }
}
