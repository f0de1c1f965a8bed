import type { Lease } from '../pool/lease.js';
import { LocalSender, submit } from './local-sender.js';
import type { LeaseSender, PoolSender } from './sender.js';
import type { LeaseOptions, Releasable } from './types.js';
import { createView, SENDER, View } from './view.js';

export class LeaseView extends View<LeaseSender> implements Releasable {
  readonly $release = (): void => this[SENDER].release();

  [Symbol.dispose](): void {
    this.$release();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.$release());
  }
}

export async function checkOut(sender: PoolSender, options: LeaseOptions = {}): Promise<LeaseView> {
  return createView(LeaseView, sender.methods, await sender.with(options).checkOut());
}

/** Gives the worker back when `use` ends, or when the lease is taken away first. */
export async function use<T>(
  sender: PoolSender,
  act: (worker: LeaseView) => T | Promise<T>,
  options?: LeaseOptions,
): Promise<T> {
  const worker = await checkOut(sender, options);
  try {
    const isOver = worker[SENDER].whenOver();
    const acting = (async () => act(worker))();
    return await Promise.race([isOver.then(() => acting), acting]);
  } finally {
    worker.$release();
  }
}

export class LocalLeaseSender extends LocalSender implements LeaseSender {
  static async checkOut({ pool, child, options }: LocalSender): Promise<LeaseSender> {
    const lease = pool.createLease(options);
    await submit(pool, lease.job);
    // What places a call in time or in order was meant for the checkout, and is not applied again.
    const { attempt, onProgress } = options ?? {};
    const kept = { ...(attempt && { attempt }), ...(onProgress && { onProgress }) };
    return new LocalLeaseSender(child, lease, kept);
  }

  release(): void {
    (this.pin as Lease).release();
  }

  whenOver(): Promise<void> {
    return (this.pin as Lease).whenOver();
  }
}
