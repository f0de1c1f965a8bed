import type { Method } from '../wire/codec.js';
import { Lease } from '../pool/lease.js';
import { Plan } from '../pool/plan.js';
import { submit, type PoolSender } from './sender.js';
import type { LeaseOptions, Releasable } from './types.js';
import { createView, SENDER, View } from './view.js';

const CHECKOUT: Method = { name: '$checkout', parameters: [] };

export class LeaseView extends View<PoolSender> implements Releasable {
  $release(): void {
    (this[SENDER].pin as Lease).release();
  }

  [Symbol.dispose](): void {
    this.$release();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.$release());
  }
}

export async function checkOut(client: PoolSender, options: LeaseOptions = {}): Promise<LeaseView> {
  const { pool, child } = client;
  const plan = Plan.declared(CHECKOUT, -1, pool.settings).with(client.with(options).options);
  const job = pool.createJob(plan, [], undefined);
  const lease = (job.more.lease = new Lease(pool, job));
  await submit(pool, job);
  return createView(LeaseView, child.definition.methods, client.pinnedToLease(lease));
}

/** Gives the worker back when `use` ends, or when the lease is taken away first. */
export async function use<T>(
  client: PoolSender,
  act: (worker: LeaseView) => T | Promise<T>,
  options?: LeaseOptions,
): Promise<T> {
  const worker = await checkOut(client, options);
  const lease = worker[SENDER].pin as Lease;
  try {
    return await Promise.race([lease.whenCancelled(), (async () => act(worker))()]);
  } finally {
    lease.release();
  }
}
