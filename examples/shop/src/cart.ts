import { Factory, type JobContext, type WorkerContext } from 'poolgen';
import { carts } from './generated/pools/index.js';

const PRICES = new Map([
  ['tea', 4],
  ['cup', 9],
  ['pot', 25],
]);
/** A cart that nobody has added to for this long is thrown away. */
const LIFETIME_MS = Number(process.env.CART_SECONDS ?? 1800) * 1000;

export interface Bill {
  items: string[];
  total: number;
}

/** One for each user. Its fields are stored with the outcome of every call, on whichever node. */
@Factory({ name: 'carts', distributed: true })
export class Cart {
  private user = '';
  private items: string[] = [];
  /** The job that added the last item. Only the timer which that job has set still counts. */
  private lastAdd = '';

  onInit({ id }: WorkerContext): void {
    this.user = id;
  }

  async add(item: string, job: JobContext): Promise<Bill> {
    if (!PRICES.has(item)) throw new RangeError(`The shop has no ${item}`);
    this.items.push(item);
    this.lastAdd = job.id;
    await carts.for(this.user).$with({ delay: LIFETIME_MS }).$cast.expire(job.id);
    return this.bill();
  }

  view(job: JobContext): Bill {
    // Looking is not to leave an empty cart behind.
    if (this.items.length === 0) job.retire();
    return this.bill();
  }

  /** Retiring deletes the cart in the same step as the call succeeds, so no item is billed twice. */
  checkOut(job: JobContext): Bill {
    job.retire();
    return this.bill();
  }

  expire(add: string, job: JobContext): void {
    if (add === this.lastAdd || this.items.length === 0) job.retire();
  }

  private bill(): Bill {
    const total = this.items.reduce((sum, item) => sum + PRICES.get(item)!, 0);
    return { items: [...this.items], total };
  }
}
