import type { Alarm } from '../../base/alarm.js';
import type { Job } from '../../pool/job.js';
import { Chain, type Link } from '../../base/chain.js';
import type { Item } from './item.js';

/** The items of one call of `onBatch`. It takes items while it is open, and is then sent. */
export class Batch implements Link<Batch> {
  readonly items = new Chain<Item>();
  isOpen = true;
  /** Ends its wait for more items. */
  alarm: Alarm | undefined = undefined;
  /** It closes at the end of this tick. */
  isHurried = false;
  holdsProcess = false;

  job: Job | undefined = undefined;
  /** The items as the handler gets them, and so as its results are ordered. */
  sent: Item[] = [];
  /** `sent` has items that have been withdrawn since. */
  isStale = false;
  previous: Batch | undefined = undefined;
  next: Batch | undefined = undefined;

  constructor(readonly partition: string) {}
}
