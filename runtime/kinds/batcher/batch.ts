import type { Alarm } from '../../base/alarm.js';
import type { Job } from '../../pool/job.js';
import { Chain, type Link } from '../../base/chain.js';
import type { Item } from './item.js';

/** The items of one call of `onBatch`. It takes items while it is open, and is then sent. */
export class Batch implements Link<Batch> {
  readonly items = new Chain<Item>();
  isOpen = true;
  /** Under `distinct`, how many items of each identity it has while it is open. */
  identities: Map<string, number> | undefined = undefined;
  /** Ends its wait for more items. */
  alarm: Alarm | undefined = undefined;
  /** It closes at the end of this tick. */
  isHurried = false;
  holdsProcess = false;

  job: Job | undefined = undefined;
  /** The items as the handler gets them, and so as its results are ordered. */
  sent: Item[] = [];
  /** By identity, the items that were left out of `sent`, as an equal one is in it. */
  twins: Map<string, Item[]> | undefined = undefined;
  /** `sent` has items that have been withdrawn since. */
  isStale = false;
  previous: Batch | undefined = undefined;
  next: Batch | undefined = undefined;

  constructor(readonly partition: string) {}

  /** How many items the handler would get if it closed now. */
  get width(): number {
    return this.identities?.size ?? this.items.length;
  }

  count(identity: string, change: number): void {
    const identities = (this.identities ??= new Map<string, number>());
    const count = (identities.get(identity) ?? 0) + change;
    if (count === 0) identities.delete(identity);
    else identities.set(identity, count);
  }

  /** The items in order, less those that equal an earlier one, which become its `twins`. */
  distinctItems(): Item[] {
    const items = this.items.toArray();
    if (items[0]?.identity === undefined) return items;
    const twins = (this.twins = new Map<string, Item[]>());
    return items.filter((item) => {
      const earlier = twins.get(item.identity!);
      if (earlier) earlier.push(item);
      else twins.set(item.identity!, []);
      return !earlier;
    });
  }
}
