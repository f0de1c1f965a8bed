import { Chain } from '../../base/chain.js';
import type { Emit } from '../../base/events.js';
import type { Counters } from '../../pool/counters.js';
import type { Pool } from '../../pool/pool.js';
import { continueTrace } from '../../tracing/trace-context.js';
import { Hooks, type HookListener } from './hooks.js';
import { Item } from './item.js';

/** After the first items, one in this many is timed. */
const SAMPLE_EVERY = 32;

export interface LedgerParts {
  /** The source's. */
  readonly pool: Pool;
  /** Of items, over all runs. */
  readonly counters: Counters;
  readonly isInOrder: boolean;
  readonly emit: Emit;
  changed(): void;
}

/** The items in flight. It gives each its one hook, once all that came of it has ended. */
export class Ledger implements HookListener {
  done = 0;
  failed = 0;
  /** Hooks that have been called and have not ended. */
  hooksUnderWay = 0;
  /** In the source's order. */
  private readonly items = new Chain<Item>();
  /** Under `ack: each`, the items whose hooks are yet to be called. */
  private due: Item[] = [];
  private readonly hooks: Hooks;
  private isClosed = false;

  constructor(private readonly parts: LedgerParts) {
    this.hooks = new Hooks(parts.pool, this);
  }

  get size(): number {
    return this.items.length;
  }

  add(value: unknown): Item {
    const item = new Item(value, this.parts.counters.submitted++);
    if (item.number < SAMPLE_EVERY || item.number % SAMPLE_EVERY === 0) {
      item.times = { read: performance.now(), ended: 0 };
    }
    this.items.push(item);
    return item;
  }

  /** One of the values that came of the item has left the stages. */
  release(item: Item): void {
    if (--item.open !== 0) return;
    if (item.times !== undefined) item.times.ended = performance.now();
    if (!this.parts.isInOrder) this.due.push(item);
  }

  fail(item: Item, error: unknown, stage: string): void {
    // With nothing open, it has been given up, and has its outcome.
    if (item.open > 0) item.failure ??= { error, stage };
    this.release(item);
  }

  callHooks(): void {
    const { due, items } = this;
    if (due.length > 0) this.due = [];
    for (const item of due) this.callHook(item);
    if (!this.parts.isInOrder) return;
    while (this.hooksUnderWay === 0 && items.first !== undefined && items.first.open <= 0) {
      this.callHook(items.first);
    }
  }

  /**
   * Fails the items that are still in a stage. In order, those behind them fail as well, since
   * acknowledging one would commit all before it.
   */
  giveUp(error: Error, stage: string): void {
    let isBehindOne = false;
    for (const item of this.items.toArray()) {
      if (item.open <= 0 && !isBehindOne) continue;
      isBehindOne = this.parts.isInOrder;
      item.failure = { error, stage };
      if (item.open <= 0) continue;
      item.open = 1;
      this.release(item);
    }
  }

  /** There is no source any more for the hooks that are left. */
  close(error: Error): void {
    this.giveUp(error, 'read');
    for (const item of this.items.toArray()) {
      this.hooked(item, { method: item.failure ? 'onFail' : 'onAck', error });
    }
    this.due = [];
    this.isClosed = true;
  }

  hooked(item: Item, ofHook?: { method: string; error: unknown }): void {
    if (this.isClosed) return;
    const { counters, emit } = this.parts;
    const { failure, times } = item;
    this.hooksUnderWay--;
    this.items.remove(item);
    if (failure === undefined) {
      this.done++;
      counters.completed++;
    } else {
      this.failed++;
      counters.failed++;
      if (ofHook || !this.hooks.hearsFailures) {
        emit('failed', { method: failure.stage, error: failure.error, items: [item.value] });
      }
    }
    if (ofHook) emit('failed', { ...ofHook, items: [item.value] });
    if (times) counters.sample(performance.now() - times.ended, times.ended - times.read);
    item.span?.end(failure);
    this.parts.changed();
  }

  private callHook(item: Item): void {
    this.hooksUnderWay++;
    if (item.span === undefined) this.hooks.call(item);
    else continueTrace(item.span.trace.carrier, () => this.hooks.call(item));
  }
}
