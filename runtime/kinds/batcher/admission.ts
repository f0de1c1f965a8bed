import { PoolgenError } from '../../base/errors.js';
import type { PoolOwner } from '../../pool/owner.js';
import type { Pool } from '../../pool/pool.js';
import { Chain } from '../../base/chain.js';
import type { Item } from './item.js';
import type { Ledger } from './ledger.js';
import type { OpenBatches } from './open-batches.js';
import type { SentBatches } from './sent-batches.js';
import type { BatcherSettings } from './types.js';

/** The way of an item into the buffer. It keeps the items that wait within `queue.max`. */
export class Admission {
  /** Items that wait for room. */
  readonly blocked = new Chain<Item>();
  /** Items up to this serial were flushed before they had room. */
  flushedUpTo = 0;
  private isScheduled = false;

  constructor(
    private readonly owner: Pick<PoolOwner, 'phase'>,
    private readonly pool: Pick<Pool, 'name' | 'isPaused' | 'settings'>,
    private readonly queue: BatcherSettings['queue'],
    private readonly ledger: Ledger,
    private readonly open: OpenBatches,
    private readonly sent: SentBatches,
  ) {}

  accept(item: Item, isForced: boolean): void {
    if (isForced || (this.blocked.length === 0 && this.makeRoom())) return this.admit(item);
    const { max, whenFull } = this.queue;
    if (max > 0 && whenFull === 'wait') return this.blocked.push(item);
    const message = `The queue of ${this.pool.name} is full (queue.max is ${max} items)`;
    this.ledger.rejectQuietly(item, new PoolgenError('POOLGEN_QUEUE_FULL', message));
  }

  /** There may be room now. It looks in a microtask, as the pool may be in the middle of a step. */
  reconsider(): void {
    if (this.blocked.length === 0 || this.isScheduled) return;
    this.isScheduled = true;
    queueMicrotask(() => {
      this.isScheduled = false;
      while (this.blocked.first !== undefined && this.makeRoom()) this.force(this.blocked.first);
    });
  }

  /** Buffers an item that waits for room, although there is none. */
  force(item: Item): void {
    this.blocked.remove(item);
    this.admit(item);
  }

  private admit(item: Item): void {
    if (item.isCast) {
      const { resolve } = item;
      item.resolve = item.reject = undefined;
      resolve!(undefined);
      item.stopWaiting?.();
    }
    this.open.add(item, item.serial <= this.flushedUpTo || this.owner.phase !== 'open');
  }

  private makeRoom(): boolean {
    const { open, sent, pool } = this;
    const { max } = this.queue;
    if (open.size + sent.size < max) return true;
    const places = pool.isPaused ? 0 : pool.settings.concurrency;
    for (;;) {
      const served = sent.served(places);
      if (max === 0) return served.batches < places;
      if (open.size + sent.size - served.items < max) return true;
      if (served.batches >= places) return false;
      // An item that the worker is free for adds nothing to the queue, however full that is.
      if (open.size === 0) return true;
      // The open batches cannot grow, so there is nothing to wait for.
      open.closeOldest();
    }
  }
}
