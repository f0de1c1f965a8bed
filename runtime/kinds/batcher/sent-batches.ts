import { types } from 'node:util';
import { sharedScope } from '../../base/caller.js';
import { PoolgenError } from '../../base/errors.js';
import { tracesJobs } from '../../pool/channels.js';
import type { Job } from '../../pool/job.js';
import type { Plan } from '../../pool/plan.js';
import type { Pool } from '../../pool/pool.js';
import { Batch } from './batch.js';
import { Chain } from '../../base/chain.js';
import type { Item } from './item.js';
import type { Ledger } from './ledger.js';
import type { BatcherSettings } from './types.js';

/** Closed batches. Each is one job of the pool, whose outcome is shared out among its items. */
export class SentBatches {
  /** How many items they hold. */
  size = 0;
  /** How many there have been. */
  total = 0;
  /** Oldest first. */
  private readonly batches = new Chain<Batch>();

  constructor(
    private readonly pool: Pool,
    private readonly settings: Pick<BatcherSettings, 'reverse' | 'indexed'>,
    private readonly ledger: Ledger,
    private readonly onRoom: () => void,
  ) {}

  send(batch: Batch): void {
    // A batch is accepted work, and belongs to none of the callers whose items it holds.
    sharedScope.runInAsyncScope(() => this.pool.asAcceptedWork(() => this.submit(batch)));
  }

  /** Leaves the item out of its batch, unless the handler has that already. */
  withdraw(item: Item, reason: unknown): void {
    const batch = item.batch!;
    batch.items.remove(item);
    item.batch = undefined;
    this.size--;
    if (batch.items.length === 0) return this.pool.cancel(batch.job!, reason);
    // One signal may withdraw many items, and the batch is encoded again only once.
    if (!batch.isStale) queueMicrotask(() => this.repack(batch));
    batch.isStale = true;
  }

  /** The items of the batches that have had no attempt. Those that were sent ahead are taken back. */
  untried(): Item[] {
    const batches = this.batches.toArray();
    for (const { job } of batches) job!.recall();
    return batches.filter(({ job }) => job!.isUntried).flatMap(({ items }) => items.toArray());
  }

  items(): Item[] {
    return this.batches.toArray().flatMap(({ items }) => items.toArray());
  }

  /** How many items are in the batches whose jobs pass the test. */
  count(isMeant: (job: Job) => boolean): number {
    const meant = this.batches.toArray().filter((batch) => isMeant(batch.job!));
    return meant.reduce((sum, batch) => sum + batch.items.length, 0);
  }

  /** What the worker has a place for. A batch between two attempts takes none. */
  served(places: number): { batches: number; items: number } {
    const served = { batches: 0, items: 0 };
    for (let batch = this.batches.first; batch && served.batches < places; batch = batch.next) {
      if (batch.job!.state === 'backoff') continue;
      served.batches++;
      served.items += batch.items.length;
    }
    return served;
  }

  private submit(batch: Batch): void {
    const { pool } = this;
    const args = this.pack(batch);
    let job: Job;
    try {
      job = pool.createJob(
        this.planFor(batch.twins ? batch.items.toArray() : batch.sent),
        args,
        undefined,
      );
    } catch (error) {
      const isTooLarge = error instanceof PoolgenError && error.code === 'POOLGEN_TOO_LARGE';
      if (isTooLarge && batch.sent.length > 1) return this.split(batch);
      this.ledger.reject(batch.items.toArray(), error);
      return this.onRoom();
    }
    batch.job = job;
    if (tracesJobs) job.more.causes = batch.sent.flatMap(withTwins).map((item) => item.span);
    // V8 makes a function literal that is assigned to a property in the old generation, from where
    // it would keep every item alive until a full collection. A bound function starts young.
    job.resolve = this.succeed.bind(this, batch);
    job.reject = this.fail.bind(this, batch);
    if (job.plan.retry.attempts > 1) job.more.onBackoff = this.onRoom;
    this.batches.push(batch);
    this.size += batch.items.length;
    this.total++;
    pool.submit(job);
  }

  /** Items that each fit within `limits.maxBytes` need not fit together. */
  private split(batch: Batch): void {
    const front = new Batch(batch.partition);
    front.isOpen = false;
    const distinct = batch.distinctItems();
    for (const item of distinct.slice(0, distinct.length >> 1).flatMap(withTwins)) {
      batch.items.remove(item);
      front.items.push(item);
      item.batch = front;
    }
    this.submit(front);
    this.submit(batch);
  }

  /** The arguments of `onBatch`. */
  private pack(batch: Batch): unknown[] {
    const { reverse, indexed } = this.settings;
    batch.sent = batch.distinctItems();
    if (reverse) batch.sent.reverse();
    const values = batch.sent.map(({ value }) => value);
    return [indexed ? values.map((value, index) => [index, value]) : values];
  }

  private repack(batch: Batch): void {
    const job = batch.job!;
    batch.isStale = false;
    job.recall();
    if (job.isUntried) this.pool.snapshot(job, this.pack(batch));
  }

  private planFor(items: readonly Item[]): Plan {
    const declared = this.pool.plans[0]!;
    const attempt = items[0]!.call?.attempt;
    const watchers = items.filter((item) => item.call?.onProgress !== undefined);
    if (watchers.length === 0) return attempt ? declared.with({ attempt }) : declared;
    const onProgress = (value: unknown): void => {
      for (const item of watchers) if (item.batch !== undefined) item.call!.onProgress!(value);
    };
    return declared.with({ ...(attempt && { attempt }), onProgress });
  }

  private succeed(batch: Batch, result: unknown): void {
    const { pool } = this;
    const { sent } = batch;
    if (!Array.isArray(result) && !batch.job!.plan.method.returnsArray) {
      for (const item of sent) this.settle(batch, item, result, false);
    } else if (Array.isArray(result) && result.length === sent.length) {
      for (let i = 0; i < sent.length; i++)
        this.settle(batch, sent[i]!, result[i], isError(result[i]));
    } else {
      const form = Array.isArray(result) ? `an array of ${result.length}` : 'no array';
      const message =
        `${pool.name}.onBatch returned ${form} for a batch of ` +
        `${sent.length}. Return one result for each item, in the same order`;
      return this.fail(batch, new PoolgenError('POOLGEN_BAD_CONFIG', message));
    }
    this.end(batch);
  }

  private settle(batch: Batch, item: Item, outcome: unknown, hasFailed: boolean): void {
    const { ledger } = this;
    const twins = batch.twins?.get(item.identity!);
    if (hasFailed)
      return ledger.reject([item, ...(twins ?? [])], outcome, this.pool.eventFor(batch.job!).id);
    ledger.resolve(item, outcome);
    if (twins) for (const twin of twins) ledger.resolve(twin, outcome);
  }

  private fail(batch: Batch, error: unknown): void {
    this.ledger.reject(batch.items.toArray(), error, this.pool.eventFor(batch.job!).id);
    this.end(batch);
  }

  private end(batch: Batch): void {
    this.batches.remove(batch);
    this.size -= batch.items.length;
    this.onRoom();
  }
}

function withTwins(item: Item): Item[] {
  return [item, ...(item.batch!.twins?.get(item.identity!) ?? [])];
}

function isError(value: unknown): boolean {
  return typeof value === 'object' && (value instanceof Error || types.isNativeError(value));
}
