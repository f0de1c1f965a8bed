import type { Caller } from '../base/caller.js';
import { PoolgenError } from '../base/errors.js';
import { Latch } from '../base/latch.js';
import type { Waiter } from '../base/waits.js';
import { Destination } from './destination.js';
import type { Job } from './job.js';
import type { Slot, SlotLease } from './slot.js';

export interface LeaseParts {
  readonly name: string;
  readonly outcomes: {
    resolve(job: Job, value: unknown): void;
    reject(job: Job, error: unknown): void;
  };
  readonly intake: { park(job: Job, state: 'leased'): void; finish(job: Job): void };
  readonly dispatch: { touch(destination: Destination): void };
  readonly cancellation: {
    cancel(job: Job, reason: unknown): void;
    cancelWhere(isMeant: (job: Job) => boolean, reason: unknown): void;
  };
}

/**
 * One worker, held exclusively. The checkout is a job, so it queues, times out and aborts like any
 * other, and the pool is not idle until the worker is given back.
 */
export class Lease extends Destination implements SlotLease {
  slot: Slot | undefined;
  readonly holder: Waiter | undefined;
  private readonly ended = new Latch();
  private cancellation: { reason: unknown } | undefined;
  private isBroken = false;

  constructor(
    private readonly parts: LeaseParts,
    readonly job: Job,
    private readonly caller: Caller | undefined,
  ) {
    super(0);
    this.holder = caller?.waiter;
    caller?.holdings?.add(this.release);
  }

  /** Its calls must not wait behind jobs that wait for its worker. */
  override get keyScope(): string {
    return `lease ${this.job.serial}`;
  }

  override get isGone(): boolean {
    return this.isBroken;
  }

  attach(slot: Slot): void {
    this.slot = slot;
    slot.lease = this;
    this.parts.intake.park(this.job, 'leased');
    this.grantIfFree();
  }

  /** With a concurrency above 1, other callers' jobs may have to finish first. */
  grantIfFree(): void {
    if (this.slot!.inFlight === 0) this.parts.outcomes.resolve(this.job, this);
  }

  /** Calls that were made before this still run on the worker. */
  readonly release = (): void => {
    const message = `This worker of ${this.parts.name} has been given back`;
    this.refusal ??= () => new PoolgenError('POOLGEN_STOPPED', message);
    this.caller?.holdings?.delete(this.release);
    if (this.job.call !== 'settled') this.parts.cancellation.cancel(this.job, this.refusal());
    else if (this.pins === 0) this.unpinned();
  };

  /** The worker is gone, or the holder's time is up. The lease's calls fail with `reason`. */
  break(reason: unknown): void {
    const { cancellation, outcomes } = this.parts;
    this.isBroken = true;
    this.refusal = () => reason;
    cancellation.cancelWhere((each) => each.pin === this && each.state !== 'sent', reason);
    outcomes.reject(this.job, reason);
    if (this.pins === 0 || this.slot?.host === undefined) this.unpinned();
  }

  /** A deadline, an abort or a stop has ended the lease, and its running calls with it. */
  cancel(reason: unknown): void {
    this.cancellation ??= { reason };
    this.break(reason);
    this.parts.cancellation.cancelWhere((job) => job.pin === this, reason);
    this.ended.open();
  }

  /** Rejects when the lease is cancelled, and resolves when it has ended in another way. */
  async whenOver(): Promise<void> {
    if (this.slot !== undefined && !this.cancellation) await this.ended.wait();
    if (this.cancellation) throw this.cancellation.reason;
  }

  override unpinned(): void {
    const { slot, parts } = this;
    if (this.refusal === undefined || slot === undefined) return;
    this.slot = slot.lease = undefined;
    this.caller?.holdings?.delete(this.release);
    this.ended.open();
    parts.intake.finish(this.job);
    slot.reconsider();
    parts.dispatch.touch(slot);
  }
}
