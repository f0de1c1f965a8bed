import { PoolgenError } from '../base/errors.js';
import { Destination } from './destination.js';
import type { Job } from './job.js';
import { Latch } from '../base/latch.js';
import type { Pool } from './pool.js';
import type { Slot } from './slot.js';

/**
 * One worker, held exclusively. The checkout is a job, so it queues, times out and aborts like any
 * other, and the pool is not idle until the worker is given back.
 */
export class Lease extends Destination {
  slot: Slot | undefined;
  private readonly cancelled = new Latch();
  private isBroken = false;

  constructor(
    private readonly pool: Pool,
    readonly job: Job,
  ) {
    super(0);
  }

  override get isGone(): boolean {
    return this.isBroken;
  }

  attach(slot: Slot): void {
    this.slot = slot;
    slot.lease = this;
    this.job.state = 'leased';
    this.pool.intake.parked.add(this.job);
    this.grantIfFree();
  }

  /** With a concurrency above 1, other callers' jobs may have to finish first. */
  grantIfFree(): void {
    const { job } = this;
    if (job.isSettled || this.slot!.inFlight > 0) return;
    job.isSettled = true;
    job.resolve!(this);
  }

  /** Calls that were made before this still run on the worker. */
  release(): void {
    const message = `This worker of ${this.pool.name} has been given back`;
    this.refusal ??= () => new PoolgenError('POOLGEN_STOPPED', message);
    if (this.pins === 0) this.unpinned();
  }

  /** The worker is gone, or the holder's time is up. The lease's calls fail with `reason`. */
  break(reason: unknown): void {
    const { pool, job, slot } = this;
    this.isBroken = true;
    this.refusal = () => reason;
    pool.cancellation.cancelWhere((each) => each.pin === this && each.state !== 'sent', reason);
    if (!job.isSettled) pool.rejectJob(job, reason);
    if (this.pins === 0 || slot?.host === undefined) this.unpinned();
  }

  /** A deadline, an abort or a stop has ended the lease, and its running calls with it. */
  cancel(reason: unknown): void {
    this.break(reason);
    this.pool.cancellation.cancelWhere((job) => job.pin === this, reason);
    this.cancelled.fail(reason);
  }

  /** Rejects when the lease is cancelled. */
  whenCancelled(): Promise<never> {
    return this.cancelled.wait() as Promise<never>;
  }

  override unpinned(): void {
    const { slot, pool } = this;
    if (this.refusal === undefined || slot === undefined) return;
    this.slot = slot.lease = undefined;
    pool.intake.finish(this.job);
    slot.reconsider();
    pool.dispatch.touch(slot);
  }
}
