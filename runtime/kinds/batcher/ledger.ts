import type { Child } from '../../app/child.js';
import type { Item } from './item.js';

interface Waiter {
  readonly upTo: number;
  remaining: number;
  readonly resolve: () => void;
}

/** Settles each item once, and counts. */
export class Ledger {
  /** Also the serial of the latest item. */
  submitted = 0;
  completed = 0;
  failed = 0;
  private waiters: Waiter[] = [];

  constructor(private readonly child: Child) {}

  get unsettled(): number {
    return this.submitted - this.completed - this.failed;
  }

  /** Resolves once every item so far has settled, whatever is pushed meanwhile. */
  whenSettled(): Promise<void> {
    const { submitted: upTo, unsettled: remaining } = this;
    if (remaining === 0) return Promise.resolve();
    return new Promise((resolve) => this.waiters.push({ upTo, remaining, resolve }));
  }

  resolve(item: Item, value: unknown): void {
    if (item.isSettled) return;
    this.completed++;
    item.resolve?.(value);
    this.close(item);
  }

  /** The casts among the items, which have no caller to tell, go in one `failed` event. */
  reject(items: readonly Item[], error: unknown, id?: string): void {
    const casts = items.filter((item) => !item.isSettled && item.reject === undefined);
    if (casts.length > 0) {
      const values = casts.map((item) => item.value);
      this.child.emit('failed', { method: 'onBatch', ...(id && { id }), error, items: values });
    }
    for (const item of items) this.rejectQuietly(item, error);
  }

  rejectQuietly(item: Item, error: unknown): void {
    if (item.isSettled) return;
    this.failed++;
    item.reject?.(error);
    this.close(item);
  }

  private close(item: Item): void {
    item.isSettled = true;
    item.release?.();
    item.stopWaiting?.();
    if (this.waiters.length === 0) return;
    for (const waiter of this.waiters) if (item.serial <= waiter.upTo) waiter.remaining--;
    // An earlier waiter's items are among a later one's, so they finish in order.
    while (this.waiters[0]?.remaining === 0) this.waiters.shift()!.resolve();
  }
}
