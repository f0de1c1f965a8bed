import type { Failure, StopReason, Verdict, WorkerContext } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import { parseDuration } from '../base/duration.js';
import type { Ruling } from '../wire/messages.js';
import { fieldsOf, openSnapshot, restoreFields, takeSnapshot, type Snapshot } from './snapshot.js';

export interface Hooks {
  onInit?(context: WorkerContext): unknown;
  onError?(failure: Failure): Verdict | Promise<Verdict>;
  onHibernate?(): unknown;
  onWake?(snapshot: unknown): unknown;
  onStop?(reason: StopReason): unknown;
}

/** Marks a failure that no further attempt could mend. */
export class Unsendable {
  constructor(readonly error: unknown) {}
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
    const state = openSnapshot(snapshot.value as Snapshot);
    if (worker.onWake) await worker.onWake(state);
    else restoreFields(worker, state as object);
  }

  /** With `copied`, the snapshot is about to be turned into bytes. */
  async save(copied: boolean): Promise<{ value: unknown }> {
    const { worker } = this;
    const saved = await worker.onHibernate?.();
    const state = worker.onWake ? saved : fieldsOf(worker);
    return { value: copied ? takeSnapshot(state, !worker.onWake) : { state, bare: [] } };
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
