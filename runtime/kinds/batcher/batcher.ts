import { Alarm } from '../../base/alarm.js';
import { currentCaller } from '../../app/caller.js';
import type { Child } from '../../app/child.js';
import type { Service } from '../../app/definition.js';
import type { StopReason } from '../../base/context.js';
import { inContext, PoolgenError } from '../../base/errors.js';
import { assertNotCancelled, deadlineError } from '../../pool/cancellation.js';
import type { Job } from '../../pool/job.js';
import { keyText, splitPath, valueAt } from '../../pool/keys.js';
import { deadlineOf, type CallSettings } from '../../pool/plan.js';
import { Pool } from '../../pool/pool.js';
import { SignalWatch } from '../../base/signal-watch.js';
import { PoolCrew } from '../../pool/sized-crew.js';
import { cloneValue } from '../../wire/payload.js';
import { Admission } from './admission.js';
import { Item, promiseOf } from './item.js';
import { Ledger } from './ledger.js';
import { OpenBatches } from './open-batches.js';
import { SentBatches } from './sent-batches.js';
import type { BatcherSettings, BatcherStats } from './types.js';

/** A buffer in front of a pool. An item passes `Admission`, `OpenBatches` and `SentBatches`. */
export class Batcher implements Service {
  readonly pool: Pool;
  private readonly ledger: Ledger;
  private readonly admission: Admission;
  private readonly open: OpenBatches;
  private readonly sent: SentBatches;
  private readonly keyPath: string[] | undefined;
  private readonly signals = new SignalWatch<Item>((item, reason) => this.cancel(item, reason));
  /** Its own running batches that wait for items that they pushed, and for how many. */
  private readonly waitingJobs = new Map<Job, number>();

  constructor(child: Child) {
    const settings = child.settings<BatcherSettings>();
    const { queue, key } = settings;
    // The bound is on items, so the pool takes every batch.
    const unbounded = { ...settings, queue: { ...queue, max: Infinity } };
    this.pool = new Pool(child, unbounded, (pool) => new PoolCrew(pool, 1));
    this.ledger = new Ledger(child);
    this.sent = new SentBatches(this.pool, settings, this.ledger, () =>
      this.admission.reconsider(),
    );
    this.open = new OpenBatches(settings, (batch) => this.sent.send(batch));
    this.admission = new Admission(this.pool, queue, this.ledger, this.open, this.sent);
    this.keyPath = key === undefined ? undefined : splitPath(key);
  }

  get size(): number {
    return this.open.size;
  }

  get isIdle(): boolean {
    return this.ledger.unsettled === 0 && this.pool.isIdle;
  }

  get hasFailed(): boolean {
    return this.pool.hasFailed;
  }

  /** Throws if the item cannot be taken. */
  push(
    given: unknown,
    call: CallSettings | undefined,
    isCast: boolean,
    atFront: boolean,
  ): Promise<unknown> {
    const { pool } = this;
    pool.assertOpen(undefined, undefined);
    if (call !== undefined) assertNotCancelled(call, `${pool.name}.push`);
    const caller = currentCaller();
    const isOwn = caller?.pool === pool;
    const waiter = isOwn && !isCast ? caller.job : undefined;
    if (waiter !== undefined) this.assertNoDeadlock(waiter);
    const lane = call === undefined && !this.keyPath ? '' : this.laneOf(given, call);
    const value = pool.copies ? this.snapshot(given) : given;

    pool.launchOnFirstUse();
    const item = new Item(value, ++this.ledger.submitted, lane, call, isCast, atFront);
    const promise = promiseOf(item);
    if (call !== undefined || waiter !== undefined) item.release = this.watch(item, waiter);
    // The handler must not wait for room that only its own end can make.
    this.admission.accept(item, isOwn || call?.force === true);
    return promise;
  }

  popAt(index: number): unknown {
    const item = Number.isInteger(index) ? this.open.items().at(index) : undefined;
    if (item === undefined) return undefined;
    const message = `The item was taken back from ${this.pool.name} by popAt`;
    this.cancel(item, new PoolgenError('POOLGEN_REMOVED', message), true);
    return item.value;
  }

  flush(): Promise<void> {
    this.admission.flushedUpTo = this.ledger.submitted;
    this.open.closeAll();
    return this.ledger.whenSettled();
  }

  resume(): void {
    this.pool.dispatch.resume();
    this.admission.reconsider();
  }

  start(): Promise<void> {
    return this.pool.start();
  }

  seal(): void {
    this.cancelAll(this.admission.blocked.toArray(), this.pool.child.stoppedError());
    this.open.closeAll();
    this.pool.seal();
  }

  async idle(): Promise<void> {
    while (!this.isIdle) await Promise.all([this.ledger.whenSettled(), this.pool.idle()]);
  }

  suspend(reason: StopReason): Promise<void> {
    return this.pool.suspend(reason);
  }

  fail(error: Error): void {
    this.cancelAll([...this.open.items(), ...this.admission.blocked.toArray()], error);
    this.pool.fail(error);
  }

  abandon(error: Error): void {
    this.cancelAll([...this.open.items(), ...this.admission.blocked.toArray()], error);
    this.pool.abandon(error);
  }

  stats(): BatcherStats {
    const { submitted, completed, failed, unsettled } = this.ledger;
    const running = this.sent.count(
      (job) => job.state === 'sent' && job.slot!.host!.hasStarted(job),
    );
    const backingOff = this.sent.count((job) => job.state === 'backoff');
    const blocked = this.admission.blocked.length;
    const queued = unsettled - running - backingOff - blocked;
    const items = { submitted, completed, failed, running, backingOff, blocked, queued };
    return { ...this.pool.stats(), ...items, buffered: this.size, batches: this.sent.total };
  }

  private snapshot(value: unknown): unknown {
    try {
      return cloneValue(value, this.pool.rules);
    } catch (error) {
      throw inContext(error, `An item of ${this.pool.name}`);
    }
  }

  /** A batch is one job, so its items must agree on priority, timeout and retry as well as key. */
  private laneOf(value: unknown, call: CallSettings | undefined): string {
    const options = call?.attempt ? JSON.stringify(call.attempt) : '';
    try {
      const key = call?.key ?? (this.keyPath && valueAt(value, this.keyPath));
      if (key === undefined) return options;
      return `${options}\n${keyText(key, { ...this.pool.rules, flat: true })}`;
    } catch (error) {
      throw inContext(error, `The key of an item of ${this.pool.name}`);
    }
  }

  private assertNoDeadlock(waiter: Job): void {
    const { name, settings } = this.pool;
    const others = [...this.waitingJobs.keys()].filter((j) => j !== waiter && j.state === 'sent');
    if (others.length + 1 < settings.concurrency) return;
    const message =
      `${name}.onBatch pushed to its own batcher, whose worker would then only wait for itself. ` +
      'Use $cast.push, or raise concurrency.';
    throw new PoolgenError('POOLGEN_NO_WORKER_FREE', message);
  }

  /** Returns the function that ends the watch. */
  private watch(item: Item, waiter: Job | undefined): () => void {
    const { waitingJobs, signals } = this;
    const { signal, deadline } = item.call ?? {};
    const expire = (): void => this.cancel(item, deadlineError(`${this.pool.name}.push`));
    const alarm = deadline === undefined ? undefined : new Alarm(deadlineOf(item.call!), expire);
    if (signal) signals.add(signal, item);
    if (waiter) waitingJobs.set(waiter, (waitingJobs.get(waiter) ?? 0) + 1);
    return () => {
      alarm?.cancel();
      if (signal) signals.delete(signal, item);
      if (!waiter) return;
      const left = waitingJobs.get(waiter)! - 1;
      if (left > 0) waitingJobs.set(waiter, left);
      else waitingJobs.delete(waiter);
    };
  }

  private cancel(item: Item, reason: unknown, quietly = false): void {
    if (item.isSettled) return;
    if (quietly) this.ledger.rejectQuietly(item, reason);
    else this.ledger.reject([item], reason);
    this.withdraw(item, reason);
    this.admission.reconsider();
  }

  private cancelAll(items: readonly Item[], reason: unknown): void {
    this.ledger.reject(items, reason);
    for (const item of items) this.withdraw(item, reason);
  }

  private withdraw(item: Item, reason: unknown): void {
    if (item.batch === undefined) this.admission.blocked.remove(item);
    else if (item.batch.isOpen) this.open.remove(item);
    else this.sent.withdraw(item, reason);
  }
}
