import { AsyncResource } from 'node:async_hooks';
import type { OptionValues } from '../options/check.js';
import { mergeKeys, pickFields } from '../options/merge.js';
import { attemptFields, callFields, PRIORITIES } from '../options/schema.js';
import { checkNow, refuse } from '../options/settings.js';
import type { AttemptSettings, RetrySettings, WorkerSettings } from '../options/settings.js';
import type { CallOptions } from '../options/types.js';
import type { Method } from '../wire/codec.js';
import { Pace } from './pace.js';

/** What `$with` said, checked. */
export interface CallSettings {
  /** The options that override the declaration's. */
  readonly attempt?: OptionValues;
  readonly deadline?: number | Date;
  readonly delay?: number;
  readonly at?: number;
  readonly force?: boolean;
  readonly id?: string;
  readonly key?: unknown;
  readonly signal?: AbortSignal;
  readonly onProgress?: (value: unknown) => void;
}

/** Above `max`. `$all` goes ahead of queued jobs. */
export const URGENT = PRIORITIES.length;

/** All options of a call, worked out once for every job of one method and one client. */
export class Plan {
  readonly level: number;
  readonly retry: RetrySettings;
  /** An attempt needs timers once it has started. */
  readonly isWatched: boolean;

  /** `index` is the method's place in the generated table. */
  constructor(
    readonly method: Method,
    readonly index: number,
    readonly settings: AttemptSettings & { readonly key?: string },
    readonly pace = new Pace(),
    readonly call?: CallSettings,
    level?: number,
  ) {
    this.level = level ?? PRIORITIES.indexOf(settings.priority);
    this.retry = settings.retry;
    this.isWatched = settings.timeout !== Infinity || settings.overrun !== undefined;
  }

  static declared(method: Method, index: number, worker: WorkerSettings): Plan {
    const { jobs = {} } = worker;
    const own = Object.hasOwn(jobs, method.name) ? jobs[method.name]! : {};
    const settings = mergeKeys(pickFields(attemptFields, { ...worker }), own);
    return new Plan(method, index, settings as unknown as AttemptSettings);
  }

  with(call: CallSettings | undefined, level?: number): Plan {
    const settings = call?.attempt
      ? (mergeKeys({ ...this.settings }, call.attempt) as unknown as AttemptSettings)
      : this.settings;
    return new Plan(this.method, this.index, settings, this.pace, call, level);
  }
}

/** Lays the options of one `$with` over those of the one before. */
export function checkCall(
  owner: string,
  options: CallOptions,
  earlier: CallSettings | undefined,
): CallSettings {
  const { signal, key, onProgress, at, deadline, ...rest } = options;
  const bad = (name: string, message: string): void =>
    refuse(`${owner}.$with`, [{ path: [name], at: 'value', message }]);
  const call: OptionValues = { ...earlier };

  if (deadline instanceof Date) {
    if (Number.isNaN(deadline.getTime())) bad('deadline', 'is an invalid date');
    call.deadline = new Date(deadline);
  } else if (deadline !== undefined) {
    Object.assign(rest, { deadline });
  }
  if (Object.keys(rest).length > 0) {
    for (const [name, value] of Object.entries(checkNow(`${owner}.$with`, callFields, rest))) {
      if (!(name in attemptFields)) call[name] = value;
      else call.attempt = mergeKeys((call.attempt ?? {}) as OptionValues, { [name]: value });
    }
  }
  if (at !== undefined) {
    call.at = at instanceof Date ? at.getTime() : at;
    if (!Number.isFinite(call.at)) bad('at', 'must be a Date, or milliseconds since 1970');
    if (rest.delay !== undefined) bad('at', 'cannot be set with delay');
    delete call.delay;
  } else if (rest.delay !== undefined) {
    delete call.at;
  }
  if (signal !== undefined) {
    if (typeof signal?.addEventListener !== 'function') bad('signal', 'must be an AbortSignal');
    call.signal = signal;
  }
  if (onProgress !== undefined) {
    if (typeof onProgress !== 'function') bad('onProgress', 'must be a function');
    call.onProgress = AsyncResource.bind(onProgress);
  }
  if (key !== undefined) call.key = key;
  return call;
}

/** How long from now a call is to be held back. */
export function delayOf({ at, delay }: CallSettings): number {
  return at === undefined ? (delay ?? 0) : at - Date.now();
}

/** How long from now a call may take. */
export function deadlineOf({ deadline }: CallSettings): number {
  return deadline instanceof Date ? deadline.getTime() - Date.now() : (deadline ?? Infinity);
}
