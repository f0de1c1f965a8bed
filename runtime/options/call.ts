import { AsyncResource } from 'node:async_hooks';
import { PoolgenError } from '../base/errors.js';
import type { OptionProblem, OptionValues } from './check.js';
import { mergeKeys } from './merge.js';
import { attemptFields, callFields } from './schema.js';
import { checkNow, refuse } from './settings.js';
import type { CallOptions } from './types.js';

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
  readonly transaction?: object;
  readonly onProgress?: (value: unknown) => void;
  /** The call is one of a `$map`, which a full queue holds back and never refuses. */
  readonly waitsForRoom?: boolean;
}

/** The runtime's own option of `$with`, for `waitsForRoom`. */
export const WAITS_FOR_ROOM = Symbol.for('poolgen.waitsForRoom');

/** The declaration that is called. */
export interface Callee {
  readonly name: string;
  /** It was built with `distributed`, and so has the code and the client for it. */
  readonly isDistributable?: boolean;
  /** The options that make no sense for its kind. */
  findUnfit?(options: CallOptions): OptionProblem[];
}

/** Lays the options of one `$with` over those of the one before. */
export function checkCall(
  owner: Callee,
  options: CallOptions & { [WAITS_FOR_ROOM]?: true },
  earlier: CallSettings | undefined,
): CallSettings {
  const { transaction, [WAITS_FOR_ROOM]: waits, ...others } = options;
  const { signal, key, onProgress, at, deadline, ...rest } = others;
  const subject = `${owner.name}.$with`;
  const bad = (name: string, message: string): void =>
    refuse(subject, [{ path: [name], at: 'value', message }]);
  const call: OptionValues = { ...earlier };

  refuse(subject, owner.findUnfit?.(options) ?? []);
  if (deadline instanceof Date) {
    if (Number.isNaN(deadline.getTime())) bad('deadline', 'is an invalid date');
    call.deadline = new Date(deadline);
  } else if (deadline !== undefined) {
    Object.assign(rest, { deadline });
  }
  if (Object.keys(rest).length > 0) {
    for (const [name, value] of Object.entries(checkNow(subject, callFields, rest))) {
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
  if (transaction !== undefined) {
    if (!owner.isDistributable) bad('transaction', 'needs distributed: true');
    if (typeof transaction?.query !== 'function') bad('transaction', 'must be a pg client');
    call.transaction = transaction;
  }
  if (key !== undefined) call.key = key;
  if (waits) call.waitsForRoom = true;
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

export function deadlineError(what: string): PoolgenError {
  return new PoolgenError('POOLGEN_DEADLINE', `${what} did not finish before its deadline`);
}

/** Throws if a call is over before it has begun. */
export function assertNotCancelled(call: CallSettings, what: string): void {
  if (call.signal?.aborted) throw call.signal.reason;
  if (deadlineOf(call) <= 0) throw deadlineError(what);
}
