import { nextTick } from 'node:process';
import { Alarm } from '../../base/alarm.js';
import { holdProcess, releaseProcess } from '../../base/keep-alive.js';
import { Batch } from './batch.js';
import type { Item } from './item.js';
import { callBeforeExit, forgetBeforeExit } from './last-call.js';
import type { BatcherSettings } from './types.js';

const resolved = Promise.resolve();

/** The buffer: one open batch for each partition, and the rules for when each closes. */
export class OpenBatches {
  /** How many items they hold. */
  size = 0;
  /** Oldest first. */
  private readonly byPartition = new Map<string, Batch>();
  /** Spares most pushes the look-up. */
  private latest: Batch | undefined = undefined;
  private awaitsTickEnd = false;

  constructor(
    private readonly settings: Pick<BatcherSettings, 'limit' | 'maxWait'>,
    private readonly send: (batch: Batch) => void,
  ) {}

  /** With `hurry`, the item's batch waits no longer than this tick. */
  add(item: Item, hurry: boolean): void {
    const batch =
      this.latest?.partition === item.partition ? this.latest : this.batchFor(item.partition);
    item.batch = batch;
    if (item.atFront) batch.items.unshift(item);
    else batch.items.push(item);
    if (item.identity !== undefined) batch.count(item.identity, 1);
    this.size++;

    const { limit, maxWait } = this.settings;
    if (batch.width >= limit) return this.close(batch);
    if (batch.isHurried) return;
    if (hurry || maxWait === 0) return this.closeAfterTick(batch);
    if (maxWait === Infinity) return;
    batch.alarm ??= new Alarm(maxWait, () => this.close(batch));
    // Someone waits for this outcome, so the script is not at its end.
    if (item.isCast || batch.holdsProcess) return;
    batch.holdsProcess = true;
    holdProcess();
  }

  remove(item: Item): void {
    const batch = item.batch!;
    batch.items.remove(item);
    if (item.identity !== undefined) batch.count(item.identity, -1);
    this.size--;
    if (batch.items.length === 0) this.retire(batch);
  }

  items(): Item[] {
    return [...this.byPartition.values()].flatMap((batch) => batch.items.toArray());
  }

  closeOldest(): void {
    const [oldest] = this.byPartition.values();
    if (oldest !== undefined) this.close(oldest);
  }

  readonly closeAll = (): void => {
    for (const batch of [...this.byPartition.values()]) this.close(batch);
  };

  private batchFor(partition: string): Batch {
    let batch = this.byPartition.get(partition);
    if (batch === undefined) {
      if (this.byPartition.size === 0) callBeforeExit(this.closeAll);
      this.byPartition.set(partition, (batch = new Batch(partition)));
    }
    return (this.latest = batch);
  }

  private closeAfterTick(batch: Batch): void {
    batch.isHurried = true;
    if (this.awaitsTickEnd) return;
    this.awaitsTickEnd = true;
    // From a microtask, `nextTick` comes after every promise callback that is due, however nested.
    void resolved.then(() => nextTick(this.closeHurried));
  }

  /** One for all batches: a callback for each would keep the full ones in memory all tick long. */
  private readonly closeHurried = (): void => {
    this.awaitsTickEnd = false;
    for (const batch of [...this.byPartition.values()]) if (batch.isHurried) this.close(batch);
  };

  private close(batch: Batch): void {
    if (!batch.isOpen) return;
    this.size -= batch.items.length;
    this.retire(batch);
    this.send(batch);
  }

  private retire(batch: Batch): void {
    batch.isOpen = false;
    batch.alarm?.cancel();
    if (batch.holdsProcess) releaseProcess();
    if (this.latest === batch) this.latest = undefined;
    this.byPartition.delete(batch.partition);
    if (this.byPartition.size === 0) forgetBeforeExit(this.closeAll);
  }
}
