import type { Failure, StopReason, Verdict, WorkerContext } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import { parseDuration } from '../base/duration.js';
import type { Ruling } from '../wire/messages.js';

export interface Hooks {
  onInit?(context: WorkerContext): unknown;
  onError?(failure: Failure): Verdict | Promise<Verdict>;
  onHibernate?(): unknown;
  onWake?(snapshot: unknown): unknown;
  onStop?(reason: StopReason): unknown;
}

/** One object of the user's class, and the calls to its hooks. */
export class Instance {
  /** A retiring instance starts no more jobs. An evicted one is no longer heard. */
  state: 'serving' | 'retiring' | 'evicted' = 'serving';

  constructor(
    readonly seat: number,
    readonly worker: Hooks,
  ) {}

  async start(context: WorkerContext, snapshot: { value: unknown } | undefined): Promise<void> {
    const { worker } = this;
    await worker.onInit?.(context);
    if (snapshot === undefined) return;
    if (worker.onWake) await worker.onWake(snapshot.value);
    else restoreFields(worker, snapshot.value as object);
  }

  /** With `copied`, the snapshot is about to be turned into bytes. */
  async save(copied: boolean): Promise<{ value: unknown }> {
    const { worker } = this;
    const value = await worker.onHibernate?.();
    if (worker.onWake) return { value };
    const fields = { ...worker };
    if (copied) assertPlain(fields, 'this', new Set());
    return { value: fields };
  }

  async judge(failure: Failure): Promise<Ruling> {
    const verdict = await this.worker.onError?.(failure);
    if (verdict === undefined || verdict === null) return undefined;
    if (verdict === 'retry' || verdict === 'halt') return verdict;
    const refuse = (what: string): never => {
      throw new PoolgenError('POOLGEN_BAD_CONFIG', `onError ${what}`, { cause: failure.error });
    };
    if (typeof verdict !== 'object') refuse("must return 'retry', 'halt', an object or nothing");

    const ruling: Ruling = { elsewhere: verdict.elsewhere === true };
    if (verdict.backoff !== undefined) {
      ruling.backoff = parseDuration(verdict.backoff) ?? Infinity;
      if (ruling.backoff === Infinity) refuse('returned a backoff that is not a finite duration');
    }
    if (verdict.args !== undefined) {
      if (!Array.isArray(verdict.args)) refuse('returned args that are not an array');
      ruling.args = [...verdict.args];
    }
    return ruling;
  }
}

function restoreFields(worker: object, fields: object): void {
  // A field that had been deleted must not come back with its initial value.
  for (const key of Object.keys(worker)) {
    if (!Object.hasOwn(fields, key)) Reflect.deleteProperty(worker, key);
  }
  Object.defineProperties(worker, Object.getOwnPropertyDescriptors(fields));
}

/** A field's type can lie, and a copy of an object of some class would lose its methods silently. */
function assertPlain(value: unknown, path: string, seen: Set<unknown>): void {
  if (typeof value !== 'object' || value === null || seen.has(value)) return;
  seen.add(value);
  if (ArrayBuffer.isView(value) || value instanceof Error) return;
  const name = (Object.getPrototypeOf(value) as object | null)?.constructor.name ?? 'Object';
  if (!/^(Object|Array|Map|Set|Date|RegExp|(Shared)?ArrayBuffer)$/.test(name)) {
    const message = `${path} holds an instance of ${name}. Save it with onHibernate and onWake.`;
    throw new PoolgenError('POOLGEN_NOT_SENDABLE', message);
  }
  if (value instanceof Map || value instanceof Set || Array.isArray(value)) {
    for (const item of value) assertPlain(item, `an item of ${path}`, seen);
  } else {
    for (const [key, item] of Object.entries(value)) assertPlain(item, `${path}.${key}`, seen);
  }
}
