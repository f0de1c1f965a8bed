import type { JobContext as Context } from 'poolgen';
import { Currency, type Order as Bill, type Tax } from './billing.js';
import { Store } from './store.js';

export interface Order {
  id: string;
  total: number;
}

interface Secret {
  code: number;
}

/** Not poolgen's, so callers pass it. */
export interface JobContext {
  tenant: string;
}

export class Orders extends Store<Order> {
  bill(order: Order, rate?: Tax.Rate, currency = Currency.Euro): Bill {
    return { invoice: `${order.id}${rate?.percent}${currency}` };
  }

  inferred({ id }: Order) {
    return { id, at: new Date(), bytes: Buffer.from(id) };
  }

  reveal(job: Context, secret: Secret, ...more: Secret[]) {
    return job.attempt > 1 ? secret : more[0];
  }

  within(context: JobContext, limit = 10, job: Context): string {
    return `${context.tenant}${limit}${job.id}`;
  }

  protected helper(): void {}
}
