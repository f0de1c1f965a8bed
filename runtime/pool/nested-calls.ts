import { currentCaller } from '../base/caller.js';
import type { Awaitable, Outlook } from '../base/outlook.js';
import { canMakeRoom, deadlockError, DOUBT_MS, Waiter, type NestedCall } from '../base/waits.js';
import type { Dispatch } from './dispatch.js';
import { Expedited } from './expedited.js';
import type { Job } from './job.js';
import { findKept, type Kept } from './kept.js';
import { Lease } from './lease.js';
import type { Lifecycle } from './lifecycle.js';
import type { Roster } from './roster.js';
import type { Slot } from './slot.js';
import { slotsOf, WorkerGroup } from './worker-group.js';

// What jobs and workers wait for, in the terms of base/waits.ts.

export interface NestedCallParts {
  /** The owner of its workers' waiters. */
  readonly supervisor: object;
  readonly lifecycle: Readonly<Lifecycle>;
  readonly runsClosures: boolean;
  readonly admission: { accept(job: Job): void };
  readonly roster: Pick<Roster, 'slots' | 'running'>;
  readonly dispatch: Pick<Dispatch, 'expedited' | 'touch' | 'send'>;
  readonly cancellation: { cancel(job: Job, reason: unknown): void };
  unfinishedJobs(): Job[];
  /** Ends a suspension before the supervisor would. */
  resume(): void;
}

/** A pool's jobs and workers, as things that other work waits for. */
export class NestedCalls implements Awaitable {
  private expedited: Expedited | undefined;

  constructor(private readonly parts: NestedCallParts) {}

  /** As a whole, a pool can be waited for to come out of a restart. */
  canEnd(outlook: Outlook): boolean {
    return outlook.givesWay || this.parts.lifecycle.state !== 'suspended';
  }

  expedite(): void {
    this.parts.resume();
  }

  of(job: Job): NestedCall {
    return (job.more.awaited ??= {
      canEnd: (outlook) => this.canJobEnd(job, outlook),
      expedite: () => this.expediteJob(job),
      doubtMs: this.doubtAbout(job),
      reject: () => {
        if (job.hasStarted || job.call === 'settled') return false;
        this.parts.cancellation.cancel(job, deadlockError(job.plan.label));
        return true;
      },
    });
  }

  /** Notes that until `end`, the present caller waits for all that is queued. */
  waitForQueue(end: Promise<unknown>): void {
    currentCaller()?.waiter?.waitUntil(end, {
      // It is no call that could be rejected, so it only gets restarts and drains to give way.
      doubtMs: Infinity,
      canEnd: (outlook) => outlook.canEnd(this) && this.canQueuedJobsStart(outlook),
    });
  }

  kept(): Kept[] {
    const { roster, cancellation } = this.parts;
    const leases = [...roster.slots].flatMap((slot) => slot.lease ?? []);
    return findKept(leases, roster.running(), (job, reason) => cancellation.cancel(job, reason));
  }

  /** Whether one of these workers will be free for the job, or for one that is yet to be made. */
  canStart(slots: readonly Slot[], job: Job | undefined, outlook: Outlook): boolean {
    if (!outlook.canEnd(this)) return false;
    const isUnhindered = (slot: Slot): boolean =>
      slot.state === 'ready' && !slot.waiters?.size && slot.lease === undefined;
    if (slots.length === 0 || slots.some(isUnhindered)) return true;
    // A worker that is starting counts as the one for the queue, so no dormant one is woken.
    const isWoken = outlook.givesWay || !slots.some((slot) => slot.state === 'starting');
    return slots.some(
      (slot) =>
        slot.state !== 'gone' && (isWoken || !slot.isDormant) && willBeFree(slot, job, outlook),
    );
  }

  /** For work that waits for all of the queued jobs, or for one with no telling which. */
  canQueuedJobsStart(outlook: Outlook): boolean {
    const queued = this.parts.unfinishedJobs().filter((job) => job.state === 'queued');
    return outlook.countStuck(queued.map((job) => this.of(job))) === 0;
  }

  /** Whether a call that waits for room in the queue will get it. */
  canGetRoom(outlook: Outlook): boolean {
    return (
      outlook.givesWay || (outlook.canEnd(this) && canMakeRoom(this.parts.supervisor, outlook))
    );
  }

  /** A closure that starts others on its own tasker is never taken to wait for them. */
  private doubtAbout({ more }: Job): number {
    if (!this.parts.runsClosures) return 0;
    return more.waiter?.owner === this.parts.supervisor ? Infinity : DOUBT_MS.handOver;
  }

  private canJobEnd(job: Job, outlook: Outlook): boolean {
    const { state, home, more } = job;
    if (job.call === 'blocked' && job.isCast) return this.canGetRoom(outlook);
    // Its reader has something to go on with.
    if (more.stream && more.stream.buffer !== 'empty') return true;
    if (job.hasStarted) return outlook.canEnd(more.waits);
    if (state === 'held') {
      const { leader } = more.keyQueue!;
      return outlook.canEnd(leader.hasStarted ? leader.more.waits : this.of(leader));
    }
    if (state === 'leased') {
      const { slot, holder } = more.checkout as Lease;
      const isGivenBack = letsGo(holder, outlook);
      return job.call === 'settled' ? isGivenBack : outlook.countStuck(slot!.waiters) === 0;
    }
    if (home instanceof Lease) return !home.slot || willBeFree(home.slot, job, outlook);
    return home === undefined || this.canStart(slotsOf(home), job, outlook);
  }

  private expediteJob(job: Job): void {
    const { lifecycle, admission, dispatch } = this.parts;
    if (job.call === 'blocked') admission.accept(job);
    if (job.state !== 'queued') return;
    dispatch.expedited = this.expedited ??= new Expedited(dispatch, lifecycle);
    this.expedited.add(job);
    // Beside any worker that is starting, as that one's hook may be what waits for the job.
    const mayWake = lifecycle.isRunning && !lifecycle.isPaused;
    if (mayWake && job.home instanceof WorkerGroup) job.home.wakeFor(1);
  }
}

function willBeFree(slot: Slot, job: Job | undefined, outlook: Outlook): boolean {
  const { lease, waiters } = slot;
  const isOthers = lease !== undefined && lease !== job?.home;
  const waitsForDrain = slot.isDraining && lease === undefined && !outlook.givesWay;
  const waitsForAll = isOthers || slot.isInHook || waitsForDrain || job?.plan.isCheckout === true;
  const tooMany = waitsForAll ? 1 : slot.capacity;
  const hasPlace = (waiters?.size ?? 0) < tooMany || outlook.countStuck(waiters) < tooMany;
  return hasPlace && outlook.canEnd(slot.obstacle) && (!isOthers || letsGo(lease.holder, outlook));
}

function letsGo(holder: Waiter | undefined, outlook: Outlook): boolean {
  return outlook.stuckForMs < DOUBT_MS.holder || outlook.canEnd(holder);
}

class AttemptWaiter extends Waiter {
  constructor(private readonly job: Job) {
    super(job.slot!.supervisor);
  }

  override canEnd(outlook: Outlook): boolean {
    const { clocks, stream, waiter: reader } = this.job.more;
    if (clocks?.state === 'doomed') return true;
    return super.canEnd(outlook) && (stream?.buffer !== 'full' || letsGo(reader, outlook));
  }
}

/** What the running attempt of this job waits for. */
export function waitsOf(job: Job): Waiter {
  const waiter = (job.more.waits ??= new AttemptWaiter(job));
  (job.slot!.waiters ??= new Set()).add(waiter);
  return waiter;
}

/** The job's attempt has ended, so it waits for nothing. */
export function endWaits({ more, slot }: Job): void {
  if (more.waits === undefined) return;
  more.waits.end();
  slot!.waiters!.delete(more.waits);
  more.waits = undefined;
}

/** Programs do start calls in a hook and go on, so that a hook waits is never certain. */
class HookWaiter extends Waiter {
  override canEnd(outlook: Outlook): boolean {
    return outlook.stuckForMs < DOUBT_MS.hook || super.canEnd(outlook);
  }
}

/** What the hook that runs in this slot waits for. No job runs beside it. */
export function waitsOfHook(slot: Slot): Waiter {
  const [waiter = new HookWaiter(slot.supervisor)] = (slot.waiters ??= new Set());
  slot.waiters.add(waiter);
  return waiter;
}
