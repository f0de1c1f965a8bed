import { PoolService } from '../../app/pool-service.js';
import type { Outlook } from '../../base/outlook.js';
import { TimeLimit } from '../../base/time-limit.js';
import { deadlockError, DOUBT_MS, type NestedCall, type Waiter } from '../../base/waits.js';
import {
  assertNotCancelled,
  deadlineError,
  deadlineOf,
  type CallSettings,
} from '../../options/call.js';
import { PlainSupervisor } from '../../pool/sized-supervisor.js';
import { createPool } from '../create-pool.js';
import { currentCaller } from '../../base/caller.js';
import type { Child } from '../../app/child.js';
import { inContext, PoolgenError } from '../../base/errors.js';
import { keyText, splitPath, valueAt } from '../../pool/keys.js';
import { SignalWatch } from '../../base/signal-watch.js';
import { cloneValue, declaredAs } from '../../wire/payload.js';
import { Admission } from './admission.js';
import { identityOf } from './identity.js';
import { Item, promiseOf } from './item.js';
import { Ledger } from './ledger.js';
import { OpenBatches } from './open-batches.js';
import { SentBatches } from './sent-batches.js';
import type { BatcherSettings, BatcherStats } from './types.js';

/** A buffer in front of a pool. An item passes `Admission`, `OpenBatches` and `SentBatches`. */
export class Batcher extends PoolService {
  private readonly ledger: Ledger;
  private readonly admission: Admission;
  private readonly open: OpenBatches;
  private readonly sent: SentBatches;
  private readonly keyPath: string[] | undefined;
  private readonly isDistinct: boolean;
  private readonly signals = new SignalWatch<Item>((item, reason) => this.cancel(item, reason));

  constructor(private readonly child: Child) {
    const settings = child.settings<BatcherSettings>();
    const { queue, key } = settings;
    // The bound is on items, so the pool takes every batch.
    const unbounded = { ...settings, queue: { ...queue, max: Infinity } };
    super(createPool(child, unbounded, (parts) => new PlainSupervisor(parts, 1)));
    this.ledger = new Ledger(child);
    this.sent = new SentBatches(this.pool, settings, this.ledger, () =>
      this.admission.reconsider(),
    );
    this.open = new OpenBatches(settings, (batch) => this.sent.send(batch));
    this.admission = new Admission(child, this.pool, queue, this.ledger, this.open, this.sent);
    this.keyPath = key === undefined ? undefined : splitPath(key);
    this.isDistinct = settings.distinct;
  }

  get size(): number {
    return this.open.size;
  }

  override get isIdle(): boolean {
    return this.ledger.unsettled === 0 && this.pool.isIdle;
  }

  /** Throws if the item cannot be taken. `onItem` gets it before anything else does. */
  push(
    given: unknown,
    call: CallSettings | undefined,
    isCast: boolean,
    atFront: boolean,
    onItem?: (item: Item) => void,
  ): Promise<unknown> {
    const { pool } = this;
    pool.assertOpen();
    if (call !== undefined) assertNotCancelled(call, `${pool.name}.push`);
    const caller = currentCaller();
    const partition = call === undefined && !this.keyPath ? '' : this.partitionOf(given, call);
    const value = pool.copies
      ? this.snapshot(declaredAs(given, pool.plans[0]!.method.args, 0, 0))
      : given;
    const identity = this.isDistinct ? this.identify(given, value, call) : undefined;

    pool.launchOnFirstUse();
    const item = new Item(
      value,
      ++this.ledger.submitted,
      partition,
      identity,
      call,
      isCast,
      atFront,
    );
    const promise = promiseOf(item);
    onItem?.(item);
    if (call !== undefined) item.release = this.watch(item, call);
    // The handler must not wait for room that only its own end can make.
    this.admission.accept(
      item,
      call?.force === true || (caller !== undefined && pool.isOwn(caller)),
    );
    if (caller?.waiter && !item.isSettled && item.reject) this.noteWaiter(item, caller.waiter);
    return promise;
  }

  unsettledItems(): Item[] {
    return [...this.sent.items(), ...this.open.items(), ...this.admission.blocked.toArray()];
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
    return this.pool.waitForQueue(this.ledger.whenSettled());
  }

  override resume(): void {
    this.pool.resume();
    this.admission.reconsider();
  }

  override clear(error: Error): number {
    const items = [
      ...this.sent.untried(),
      ...this.open.items(),
      ...this.admission.blocked.toArray(),
    ];
    this.cancelAll(items, error);
    return items.length;
  }

  override seal(): void {
    const fromOutside = this.admission.blocked.toArray().filter((item) => !item.stopWaiting);
    this.cancelAll(fromOutside, this.child.stoppedError());
    this.open.closeAll();
    this.pool.seal();
    this.admission.reconsider();
  }

  override async idle(): Promise<void> {
    while (!this.isIdle) {
      await this.pool.waitForQueue(Promise.all([this.ledger.whenSettled(), this.pool.idle()]));
    }
  }

  override fail(error: Error): void {
    this.cancelAll([...this.open.items(), ...this.admission.blocked.toArray()], error);
    this.pool.fail(error);
  }

  override abandon(error: Error): void {
    this.cancelAll([...this.open.items(), ...this.admission.blocked.toArray()], error);
    this.pool.abandon(error);
  }

  override stats(): BatcherStats {
    const { submitted, completed, failed, unsettled } = this.ledger;
    const running = this.sent.count((job) => job.hasStarted);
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
  private partitionOf(value: unknown, call: CallSettings | undefined): string {
    const options = call?.attempt ? JSON.stringify(call.attempt) : '';
    // Batches of one key would then hold one item each.
    if (this.isDistinct) return options;
    try {
      const key = this.keyOf(value, call);
      if (key === undefined) return options;
      return `${options}\n${keyText(key, { ...this.pool.rules, flat: true })}`;
    } catch (error) {
      throw inContext(error, `The key of an item of ${this.pool.name}`);
    }
  }

  /** An item with a key equals those with an equal key, and any other those of the same content. */
  private identify(given: unknown, value: unknown, call: CallSettings | undefined): string {
    const { rules, copies } = this.pool;
    const key = this.keyOf(given, call);
    if (key === undefined) return identityOf(value, rules, copies);
    return `key ${identityOf(copies && typeof key === 'object' ? this.snapshot(key) : key, rules, copies)}`;
  }

  private keyOf(value: unknown, call: CallSettings | undefined): unknown {
    return call?.key ?? (this.keyPath && valueAt(value, this.keyPath));
  }

  /** Returns the function that ends the watch. */
  private watch(item: Item, call: CallSettings): () => void {
    const { signal, deadline } = call;
    const expire = (): void => this.cancel(item, deadlineError(`${this.pool.name}.push`));
    const limit = deadline === undefined ? undefined : new TimeLimit(deadlineOf(call), expire);
    if (signal) this.signals.add(signal, item);
    return () => {
      limit?.cancel();
      if (signal) this.signals.delete(signal, item);
    };
  }

  private noteWaiter(item: Item, waiter: Waiter): void {
    const push: NestedCall = {
      doubtMs: waiter.owner === this.pool.supervisor ? 0 : DOUBT_MS.handOver,
      canEnd: (outlook) => this.canEnd(item, outlook),
      expedite: () => item.isSettled || item.batch !== undefined || this.admission.force(item),
      reject: () => {
        if (item.isSettled || item.batch?.job?.hasStarted) return false;
        this.cancel(item, deadlockError(`${this.pool.name}.push`));
        return true;
      },
    };
    item.stopWaiting = () => waiter.forget(push);
    waiter.waitFor(push);
  }

  private canEnd({ batch, isCast }: Item, outlook: Outlook): boolean {
    const { supervisor } = this.pool;
    const nestedCalls = this.pool.nestedCalls!;
    if (batch?.job) return outlook.canEnd(nestedCalls.of(batch.job));
    if (batch === undefined && !nestedCalls.canGetRoom(outlook)) return false;
    return isCast || nestedCalls.canStart([...supervisor.slots], undefined, outlook);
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
