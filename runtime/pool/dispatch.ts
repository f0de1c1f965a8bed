import { setImmediate } from 'node:timers';
import { sharedScope } from '../base/caller.js';
import { inContext } from '../base/errors.js';
import type { Host } from '../hosts/host.js';
import type { WorkerSettings } from '../options/settings.js';
import type { Admission } from './admission.js';
import type { Destination } from './destination.js';
import { PATIENCE, type JobQueue } from './job-queue.js';
import type { Job } from './job.js';
import { Lease } from './lease.js';
import type { Lifecycle } from './lifecycle.js';
import type { StartLimit } from './rate-limit.js';
import type { Roster } from './roster.js';
import { Slot } from './slot.js';
import { WorkerGroup } from './worker-group.js';

/** How long inline jobs may follow one another before the event loop gets a turn. */
const SLICE_MS = 4;
/** A job this large is copied to be sent, so few of them wait on a worker's side. */
const LARGE_JOB = 128 * 1024;
const LARGE_DEPTH = 2;
const ATTACHED_DEPTH = 8;

const resolved = Promise.resolve();

export interface DispatchParts {
  readonly settings: Pick<WorkerSettings, 'isolation' | 'concurrency' | 'queue' | 'rateLimit'>;
  readonly sharesHosts: boolean;
  readonly lifecycle: Readonly<Lifecycle>;
  readonly roster: Pick<Roster, 'isAllUp' | 'recall'>;
  readonly admission: Pick<Admission, 'accept'>;
  /** Rejects a queued job that could not be sent. */
  refuse(job: Job, error: unknown): void;
}

/** Moves jobs from queues to workers. It visits only the destinations where something changed. */
export class Dispatch {
  rateLimit: StartLimit | undefined;
  /** Gets its turn after the queues. Absent until a draining worker has waited for a job. */
  expedited: { feed(): void } | undefined = undefined;
  private state: 'idle' | 'scheduled' | 'pumping' | 'yielding' = 'idle';
  private readonly dirty: Destination[] = [];
  private readonly unflushed: Host<Job>[] = [];
  /** Destinations that have jobs, but were stopped by a pause, a rate limit or a stalled host. */
  private readonly deferred = new Set<Destination>();
  private readonly isInline: boolean;
  private readonly sendsAhead: boolean;
  /** No job that waits on a worker's side outranks a newcomer above this level. */
  private lowestAhead = Infinity;
  private sliceStart: number | undefined;

  constructor(private readonly parts: DispatchParts) {
    const { rateLimit, queue, isolation } = parts.settings;
    this.isInline = isolation === 'inline';
    this.sendsAhead = !this.isInline && !parts.sharesHosts && !rateLimit && queue.order === 'fifo';
  }

  /** A job has just joined this destination's queue. */
  arrived(job: Job, home: Destination): void {
    // At once, or a worker could start a job that this one outranks before the call has returned.
    if (job.plan.level > this.lowestAhead) this.recallAll();
    // With a worker free, the job goes at once: its caller may not yield for a long while.
    const waitsForOthers = this.sendsAhead && job.plan.runTime.perWake > 0 && home.load > 1;
    const isAtRest = this.state === 'idle' || this.state === 'scheduled';
    if (home.waiting === 1 && !waitsForOthers && isAtRest) {
      this.feed(home, false);
      if (!this.isInline) this.flush();
      else if (this.unflushed.length > 0) this.schedule();
    }
    if (job.state === 'queued') this.markDirty(home);
  }

  /** Something has changed that may let a job start. */
  touch(destination: Destination): void {
    if (destination instanceof Slot) this.touchSlot(destination);
    else this.markDirty(destination);
  }

  touchSlot(slot: Slot): void {
    const shared = slot.lease ?? slot.group;
    if (shared !== undefined) this.markDirty(shared);
    this.markDirty(slot);
  }

  /** Leaves a destination's jobs until `retryDeferred`. */
  defer(destination: Destination): false {
    this.deferred.add(destination);
    return false;
  }

  retryDeferred(): void {
    for (const destination of this.deferred) this.touch(destination);
    this.deferred.clear();
  }

  /** Takes back the jobs that workers have not started. */
  recallAll(): void {
    this.lowestAhead = Infinity;
    this.parts.roster.recall();
  }

  /** Inline jobs and their callers can keep each other busy in microtasks for ever. */
  yieldIfDue(now: number): void {
    if (!this.isInline) return;
    if (this.sliceStart === undefined) {
      this.sliceStart = now;
      setImmediate(this.endSlice);
    } else if (now - this.sliceStart > SLICE_MS) {
      this.state = 'yielding';
    }
  }

  private readonly endSlice = (): void => {
    this.sliceStart = undefined;
    if (this.state !== 'yielding') return;
    this.state = 'scheduled';
    this.pumpInScope();
  };

  private markDirty(destination: Destination): void {
    if (destination.isDirty || destination.waiting === 0) return;
    destination.isDirty = true;
    this.dirty.push(destination);
    this.schedule();
  }

  private schedule(): void {
    if (this.state !== 'idle') return;
    this.state = 'scheduled';
    void resolved.then(this.pumpInScope);
  }

  private readonly pumpInScope = (): void => {
    if (this.state === 'scheduled') sharedScope.runInAsyncScope(this.pump);
  };

  private readonly pump = (): void => {
    const { dirty } = this;
    this.state = 'pumping';
    do {
      // In order, so that under a rate limit no destination is always last.
      for (let i = 0; i < dirty.length; i++) {
        dirty[i]!.isDirty = false;
        this.feed(dirty[i]!, this.sendsAhead);
      }
      while (dirty.length > 0) dirty.pop();
      this.expedited?.feed();
      this.flush();
    } while (dirty.length > 0 && this.state === 'pumping');
    if (this.state === 'pumping') this.state = 'idle';
  };

  private flush(): void {
    for (let host = this.unflushed.pop(); host !== undefined; host = this.unflushed.pop()) {
      host.isUnflushed = false;
      host.flush();
    }
  }

  private feed(destination: Destination, ahead: boolean): void {
    // A lease's holder has its worker already, and may need it to finish what it began.
    if (destination instanceof Lease) return this.feedSlot(destination.slot, destination, false);
    if (this.parts.lifecycle.isPaused) this.deferred.add(destination);
    else if (destination instanceof WorkerGroup) this.feedGroup(destination, ahead);
    else if (destination instanceof Slot) this.feedSlot(destination, destination, ahead);
    else destination.serve();
  }

  private feedSlot(slot: Slot | undefined, from: Destination, ahead: boolean): void {
    if (slot === undefined) return;
    if (slot.isDormant && from.waiting > 0 && this.parts.lifecycle.isRunning) slot.start();
    while (from.waiting > 0 && this.offer(slot, from, ahead));
  }

  private feedGroup(group: WorkerGroup, ahead: boolean): void {
    const { slots } = group;
    const { concurrency } = this.parts.settings;
    if (ahead && this.feedFew(group)) return;
    // Level by level, so that the least busy workers get theirs first.
    for (let level = 0; level < concurrency;) {
      let nextLevel = concurrency;
      for (let i = 0; i < slots.length; i++) {
        const slot = slots[i]!;
        if (slot.inFlight <= level && !this.offer(slot, group, false)) continue;
        if (group.waiting === 0) return;
        nextLevel = Math.min(nextLevel, slot.inFlight);
      }
      level = nextLevel;
    }
    if (this.rateLimit?.isClosed) this.deferred.add(group);
    else if (this.parts.lifecycle.isRunning && !this.parts.roster.isAllUp) group.wake();
    if (!ahead) return;

    const share = Math.ceil((group.load - group.served) / group.present);
    for (const slot of slots) {
      while (group.waiting > 0 && slot.inFlight < concurrency + share) {
        if (!this.offer(slot, group, true)) break;
      }
    }
  }

  /** Gives very quick jobs to as few workers as it is worth. Returns true if none is left. */
  private feedFew(group: WorkerGroup): boolean {
    for (const slot of group.slots) {
      while (slot.inFlight < (group.queue!.peek()?.plan.runTime.perWake ?? 0)) {
        if (!this.offer(slot, group, true)) break;
      }
      if (group.waiting === 0) return true;
    }
    return false;
  }

  /** Sends the slot its next job, if it can take one. `from` is who is asking. */
  private offer(slot: Slot, from: Destination, ahead: boolean): boolean {
    const { lease } = slot;
    if (slot.state !== 'ready' || slot.doomed > 0) return false;
    if (lease !== undefined && from !== lease) return false;
    const queue = lease === undefined ? queueFor(slot) : lease.queue;
    const job = queue?.peek();
    if (job === undefined) return false;

    const surplus = slot.inFlight - slot.capacity;
    if (surplus >= 0 && (!ahead || surplus >= depthFor(slot, job))) return false;
    if (lease === undefined && slot.sent >= slot.supervisor.jobsPerInstance) return false;
    if (job.extra?.checkout !== undefined) {
      this.dequeue(job);
      job.extra.checkout.attach(slot);
      return true;
    }
    const { top } = queue!;
    if (!this.send(slot, job, from)) return false;
    if (surplus >= 0 && top < this.lowestAhead) this.lowestAhead = top;
    return true;
  }

  /** Hands a queued job to the slot's host, unless that or the rate limit holds it back. */
  send(slot: Slot, job: Job, from: Destination): boolean {
    const host = slot.host!;
    try {
      if (host.state !== 'open') return this.defer(from);
      if (this.rateLimit?.holdsBack(job, slot, from)) return false;
      // In a group of mixed classes, a job's plan follows its slot.
      job.slot = slot;
      if (!host.send(job, slot.seat)) {
        job.slot = undefined;
        // A worker with a job to finish will answer anyway.
        host.stall(slot.inFlight < slot.capacity);
        return this.defer(from);
      }
    } catch (error) {
      this.parts.refuse(job, inContext(error, `An argument of ${job.plan.label}`));
      this.touch(from);
      return false;
    }
    this.dequeue(job);
    job.state = 'sent';
    slot.sent++;
    slot.inFlight++;
    slot.depth = job.plan.runTime.depth;
    this.rateLimit?.record(job, slot);
    if (!host.isUnflushed) this.unflushed.push(host);
    host.isUnflushed = true;
    return true;
  }

  private dequeue(job: Job): void {
    job.queue!.take(job);
    if (job.call === 'blocked') this.parts.admission.accept(job);
  }
}

/** A slot's own queue goes first unless its group's has something higher, and even then not for ever. */
function queueFor(slot: Slot): JobQueue<Job> | undefined {
  const shared = slot.group?.queue;
  if (slot.waiting === 0) return shared;
  if (shared !== undefined && shared.top > slot.queue!.top && ++slot.passedOver <= PATIENCE) {
    return shared;
  }
  slot.passedOver = 0;
  return slot.queue;
}

/** How many jobs may wait on this worker's side, if this one is to join them. */
function depthFor(slot: Slot, job: Job): number {
  if (job.call === 'blocked') return 0;
  const depth = Math.min(slot.depth, job.plan.runTime.depth);
  if (job.end - job.start >= LARGE_JOB)
    return job.attachments?.moved ? 0 : Math.min(depth, LARGE_DEPTH);
  if (job.attachments === undefined) return depth;
  // Buffers that have moved could not be taken back from a worker that is stuck or dead.
  return job.attachments.moved ? 0 : Math.min(depth, ATTACHED_DEPTH);
}
