import { setImmediate } from 'node:timers';
import { Alarm } from '../base/alarm.js';
import { sharedScope } from '../app/caller.js';
import { inContext } from '../base/errors.js';
import type { Host } from '../hosts/host.js';
import type { Destination } from './destination.js';
import { PATIENCE, type JobQueue } from './job-queue.js';
import type { Job } from './job.js';
import { Lease } from './lease.js';
import type { Pool } from './pool.js';
import { RateLimit } from './rate-limit.js';
import { Slot } from './slot.js';
import { Team } from './team.js';

/** How long inline jobs may follow one another before the event loop gets a turn. */
const SLICE_MS = 4;
/** A job this large is copied to be sent, so few of them wait on a worker's side. */
const LARGE_JOB = 128 * 1024;
const LARGE_DEPTH = 2;

const resolved = Promise.resolve();

/** Moves jobs from queues to workers. It visits only the destinations where something changed. */
export class Dispatch {
  isPaused = false;
  private state: 'idle' | 'scheduled' | 'pumping' | 'yielding' = 'idle';
  private readonly dirty: Destination[] = [];
  private readonly unflushed: Host[] = [];
  /** Destinations that have jobs, but were stopped by a pause, a rate limit or a stalled host. */
  private readonly deferred = new Set<Destination>();
  private readonly rateLimit: RateLimit | undefined;
  private rateAlarm: Alarm | undefined;
  private readonly sendsAhead: boolean;
  /** No job that waits on a worker's side outranks a newcomer above this level. */
  private lowestAhead = Infinity;
  private isOvertaken = false;
  private sliceStart: number | undefined;

  constructor(private readonly pool: Pool) {
    const { rateLimit, queue, isolation } = pool.settings;
    this.rateLimit = rateLimit && new RateLimit(rateLimit);
    this.sendsAhead = isolation !== 'inline' && !rateLimit && queue.order === 'fifo';
  }

  /** A job has just joined this destination's queue. */
  arrived(job: Job, home: Destination): void {
    if (job.plan.level > this.lowestAhead) this.isOvertaken = true;
    // With a worker free, the job goes at once: its caller may not yield for a long while.
    const isBunched = this.sendsAhead && job.plan.pace.bunch > 0 && home.load > 1;
    if (home.waiting === 1 && !isBunched && (this.state === 'idle' || this.state === 'scheduled')) {
      this.feed(home, false);
      if (this.pool.settings.isolation !== 'inline') this.flush();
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
    const shared = slot.lease ?? slot.team;
    if (shared !== undefined) this.markDirty(shared);
    this.markDirty(slot);
  }

  retryDeferred(): void {
    for (const destination of this.deferred) this.touch(destination);
    this.deferred.clear();
  }

  pause(): void {
    this.isPaused = true;
    this.recallAll();
  }

  resume(): void {
    this.isPaused = false;
    this.retryDeferred();
    this.pool.intake.admitBlocked();
  }

  /** Inline jobs and their callers can keep each other busy in microtasks for ever. */
  yieldIfDue(now: number): void {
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
      if (this.isOvertaken) this.recallAll();
      // In order, so that under a rate limit no destination is always last.
      for (let i = 0; i < dirty.length; i++) {
        dirty[i]!.isDirty = false;
        this.feed(dirty[i]!, this.sendsAhead && this.pool.crew.hasOwnHosts);
      }
      while (dirty.length > 0) dirty.pop();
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

  private recallAll(): void {
    this.isOvertaken = false;
    this.lowestAhead = Infinity;
    for (const host of this.pool.hosts()) host.recall();
  }

  private feed(destination: Destination, ahead: boolean): void {
    // A lease's holder has its worker already, and may need it to finish what it began.
    if (destination instanceof Lease) return this.feedSlot(destination.slot, destination, false);
    if (this.isPaused) this.deferred.add(destination);
    else if (destination instanceof Team) this.feedTeam(destination, ahead);
    else if (destination instanceof Slot) this.feedSlot(destination, destination, ahead);
  }

  private feedSlot(slot: Slot | undefined, from: Destination, ahead: boolean): void {
    if (slot === undefined) return;
    if (slot.isDormant && from.waiting > 0 && this.pool.isRunning) slot.start();
    while (from.waiting > 0 && this.offer(slot, from, ahead));
  }

  private feedTeam(team: Team, ahead: boolean): void {
    const { slots } = team;
    const { concurrency } = this.pool.settings;
    if (ahead && this.bunch(team)) return;
    // Level by level, so that the least busy workers get theirs first.
    for (let level = 0; level < concurrency;) {
      let nextLevel = concurrency;
      for (let i = 0; i < slots.length; i++) {
        const slot = slots[i]!;
        if (slot.inFlight <= level && !this.offer(slot, team, false)) continue;
        if (team.waiting === 0) return;
        nextLevel = Math.min(nextLevel, slot.inFlight);
      }
      level = nextLevel;
    }
    if (this.rateAlarm !== undefined) this.deferred.add(team);
    else if (this.pool.isRunning) team.wake();
    if (!ahead) return;

    const share = Math.ceil((team.load - team.seated) / team.present);
    for (const slot of slots) {
      while (team.waiting > 0 && slot.inFlight < concurrency + share) {
        if (!this.offer(slot, team, true)) break;
      }
    }
  }

  /** Gives very quick jobs to as few workers as it is worth. Returns true if none is left. */
  private bunch(team: Team): boolean {
    for (const slot of team.slots) {
      while (slot.inFlight < (team.queue!.peek()?.plan.pace.bunch ?? 0)) {
        if (!this.offer(slot, team, true)) break;
      }
      if (team.waiting === 0) return true;
    }
    return false;
  }

  /** Sends the slot its next job, if it can take one. `from` is who is asking. */
  private offer(slot: Slot, from: Destination, ahead: boolean): boolean {
    const { host, lease } = slot;
    if (slot.state !== 'ready' || slot.condemnations > 0) return false;
    if (lease !== undefined && from !== lease) return false;
    const queue = lease === undefined ? queueFor(slot) : lease.queue;
    const job = queue?.peek();
    if (job === undefined) return false;

    const surplus = slot.inFlight - slot.capacity;
    if (surplus >= 0 && (!ahead || surplus >= depthFor(slot, job))) return false;
    if (lease === undefined && slot.served >= slot.crew.jobsPerInstance) return false;
    if (job.extra?.lease !== undefined) {
      queue!.take(job);
      job.extra.lease.attach(slot);
      return true;
    }
    if (host!.stalled || this.isThrottled()) {
      this.deferred.add(from);
      return false;
    }
    const top = queue!.top;
    if (!this.transmit(slot, job, from)) return false;
    queue!.take(job);
    if (surplus >= 0 && top < this.lowestAhead) this.lowestAhead = top;
    return true;
  }

  private transmit(slot: Slot, job: Job, from: Destination): boolean {
    const host = slot.host!;
    try {
      if (!host.send(job, slot.seat)) {
        // A worker with a job to finish will answer anyway.
        host.stall(slot.inFlight < slot.capacity);
        this.deferred.add(from);
        return false;
      }
    } catch (error) {
      this.pool.cancellation.cancel(
        job,
        inContext(error, `An argument of ${this.pool.nameOf(job)}`),
      );
      this.touch(from);
      return false;
    }
    job.state = 'sent';
    job.slot = slot;
    slot.served++;
    slot.depth = job.plan.pace.depth;
    this.rateLimit?.record();
    const mayWait = ++slot.inFlight > 1 || !slot.crew.hasOwnHosts;
    if (!host.isWatched && (job.plan.isWatched || (mayWait && host.buffersJobs))) {
      this.pool.watchdog.watch(host);
    }
    if (!host.isUnflushed) this.unflushed.push(host);
    host.isUnflushed = true;
    return true;
  }

  private isThrottled(): boolean {
    if (this.rateLimit === undefined) return false;
    const wait = this.rateLimit.wait();
    if (wait > 0) {
      this.rateAlarm ??= new Alarm(wait, () => {
        this.rateAlarm = undefined;
        this.retryDeferred();
      });
    }
    return wait > 0;
  }
}

/** A slot's own queue goes first unless its team's has something higher, and even then not for ever. */
function queueFor(slot: Slot): JobQueue | undefined {
  const shared = slot.team?.queue;
  if (slot.waiting === 0) return shared;
  if (shared !== undefined && shared.top > slot.queue!.top && ++slot.passedOver <= PATIENCE) {
    return shared;
  }
  slot.passedOver = 0;
  return slot.queue;
}

/** How many jobs may wait on this worker's side, if this one is to join them. */
function depthFor(slot: Slot, job: Job): number {
  const depth = Math.min(slot.depth, job.plan.pace.depth);
  if (job.attachments === undefined && job.end - job.start < LARGE_JOB) return depth;
  // Buffers that have moved could not be taken back from a worker that is stuck or dead.
  return job.attachments?.moved ? 0 : Math.min(depth, LARGE_DEPTH);
}
