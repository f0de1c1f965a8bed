import type { Managed, Pausable } from '../../clients/types.js';
import type { WorkerSettings } from '../../options/settings.js';
import type { CallOptions } from '../../options/types.js';
import type { Stats } from '../../pool/stats.js';

export interface BatcherSettings extends WorkerSettings {
  readonly limit: number;
  readonly maxWait: number;
  readonly reverse: boolean;
  readonly indexed: boolean;
  readonly distinct: boolean;
  readonly key?: string;
}

/** What a batcher's `$with` takes. Items share a batch if they agree on how it is to be run. */
export type PushOptions = Omit<CallOptions, 'delay' | 'at' | 'id'>;

/** The counts are of items, but for `retried` and `batches`. The percentiles are of batches. */
export interface BatcherStats extends Stats {
  /** The part of `queued` that is in open batches. */
  buffered: number;
  /** How many batches have been closed and sent. */
  batches: number;
}

export interface Pushing<Item, Result> {
  /** Adds an item to the end of its batch. */
  push(this: void, item: Item): Promise<Result>;
  /** Adds an item to the front of its batch. */
  pushFront(this: void, item: Item): Promise<Result>;
}

export interface BatcherClient<Item, Result> extends Pushing<Item, Result>, Managed, Pausable {
  /** Resolves once the item is buffered. Its failure becomes a `failed` event. */
  readonly $cast: Pushing<Item, void>;
  /** How many items are in open batches. */
  readonly size: number;
  /** Takes a buffered item back, and rejects its push. A negative index counts from the end. */
  popAt(index: number): Item | undefined;
  /** Sends the open batches now. Resolves once every item pushed so far has settled, either way. */
  flush(): Promise<void>;
  /** The same client, with other options for its items. */
  $with(options: PushOptions): this;
  $stats(): BatcherStats;
}
