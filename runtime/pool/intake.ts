import { Alarm } from '../base/alarm.js';
import { PoolgenError } from '../base/errors.js';
import { delayOf } from '../options/call.js';
import type { WorkerSettings } from '../options/settings.js';
import { returnBlocks } from '../wire/blocks.js';
import { compact } from '../wire/payload.js';
import { release } from '../wire/slabs.js';
import type { Admission } from './admission.js';
import type { Destination } from './destination.js';
import type { Dispatch } from './dispatch.js';
import { JobQueue } from './job-queue.js';
import type { Job } from './job.js';
import { KeyOrder } from './key-order.js';
import type { Lifecycle } from './lifecycle.js';
import type { Outcomes } from './outcomes.js';
import type { Routing } from './routing.js';
import { WorkerGroup } from './worker-group.js';

/** Jobs that fill less than one part in this many of their slab leave it. */
const SPARSE = 8;

export interface IntakeParts {
  readonly name: string;
  readonly queue: WorkerSettings['queue'];
  /** A key's order holds across priorities, as it does in the engine. */
  readonly distributed: boolean | undefined;
  readonly lifecycle: Readonly<Lifecycle>;
  readonly admission: Admission;
  readonly routing: Pick<Routing, 'route' | 'ordersKeys'>;
  readonly dispatch: Pick<Dispatch, 'arrived' | 'touch' | 'rateLimit'>;
  readonly outcomes: Pick<Outcomes, 'reject' | 'close'>;
  /** A job that was called with `$with` has left the pool. */
  forget(job: Job): void;
}

/** The way of a job into a queue, back to it for another attempt, and out of the pool. */
export class Intake {
  /** Unfinished jobs that are in no destination's queue and on no host. */
  readonly parked = new Set<Job>();
  private readonly keys = new KeyOrder<Job>();
  private readonly turns: Job[] = [];

  constructor(private readonly parts: IntakeParts) {}

  /** A job that `isForced` passes a full queue. */
  take(job: Job, isForced: boolean): void {
    const hasRoom = isForced || this.parts.admission.hasRoom;
    const delay = job.plan.call === undefined ? 0 : delayOf(job.plan.call);
    if (delay > 0) this.delay(job, delay, hasRoom);
    else this.enter(job, hasRoom);
  }

  /** Takes a job that was sent out of the counts, until `resume` or `finish`. */
  suspend(job: Job): void {
    this.withdraw(job);
    this.park(job, 'backoff');
    this.parts.admission.fill();
  }

  /** Puts a job at the front, for its next attempt or after its key's rate limit. */
  resume(job: Job): void {
    this.parked.delete(job);
    const home = this.route(job);
    if (home === undefined) return;
    if (job.state === 'backoff') {
      if (job.queuedAt !== undefined) job.queuedAt = performance.now();
      this.parts.admission.readmit();
    }
    this.enqueue(job, home, true);
  }

  /** Puts back a job that a worker never started. `near` was put back just before it. */
  requeue(job: Job, near: Job | undefined): void {
    const { lifecycle, dispatch } = this.parts;
    const home = job.home!;
    job.state = 'queued';
    home.queue!.restore(job, near);
    dispatch.rateLimit?.refund(job);
    dispatch.touch(home);
    if (lifecycle.state === 'failed') this.refuse(job, lifecycle.failure);
    else if (home.isGone) this.reroute(home);
  }

  /** Routes afresh whatever waits at a destination that has changed or gone. */
  reroute(destination: Destination): void {
    const jobs = destination.queue?.toArray() ?? [];
    const keepsPinned = !(destination instanceof WorkerGroup) && !destination.isGone;
    if (this.parts.queue.order === 'lifo') jobs.reverse();
    for (const job of jobs) {
      if (job.home !== destination || job.state !== 'queued') continue;
      if (job.pin === destination && keepsPinned) continue;
      job.queue!.remove(job);
      this.parts.admission.leave(job);
      this.place(job, true);
    }
  }

  park(job: Job, state: 'delayed' | 'held' | 'leased' | 'backoff'): void {
    job.state = state;
    this.parked.add(job);
    compact(job);
  }

  /** Ends a job that is on no host. */
  refuse(job: Job, error: unknown): void {
    this.parts.outcomes.reject(job, error);
    this.finish(job);
  }

  /** The job is leaving the pool, from whatever state it is in. */
  finish(job: Job): void {
    const { parts } = this;
    this.withdraw(job);
    job.state = 'done';
    if (job.attachments?.blocks) returnBlocks(job.attachments.blocks);
    if (job.chunk !== undefined) release(job.chunk);
    job.chunk = job.attachments = job.args = job.slot = undefined;
    if (job.plan.call !== undefined) parts.forget(job);
    if (job.extra !== undefined) this.finishExtras(job);
    if (job.pin !== undefined && --job.pin.pins === 0) job.pin.unpinned();
    parts.admission.fill();
    parts.outcomes.close();
  }

  private delay(job: Job, ms: number, hasRoom: boolean): void {
    if (!this.admit(job, hasRoom)) return;
    this.park(job, 'delayed');
    job.more.alarm = new Alarm(ms, () => {
      this.parked.delete(job);
      this.enter(job, true);
    });
  }

  private enter(job: Job, hasRoom: boolean): void {
    if (job.extra?.key === undefined || this.leadsItsKey(job)) return this.place(job, hasRoom);
    if (this.admit(job, hasRoom)) this.park(job, 'held');
  }

  private leadsItsKey(job: Job): boolean {
    if (!this.parts.routing.ordersKeys) return true;
    const { more, pin, plan } = job;
    const level = this.parts.distributed ? 0 : plan.level;
    more.keyQueue = this.keys.enter(job, `${pin?.keyScope ?? ''} ${level}${more.key!.text}`);
    return more.keyQueue.leader === job;
  }

  private place(job: Job, hasRoom: boolean): void {
    const home = this.route(job);
    if (home === undefined) return;
    // A job that can start at once adds nothing to the queue, however full that is.
    const mayEnter = hasRoom || this.canStartAtOnce(job, home);
    if (this.admit(job, mayEnter)) this.enqueue(job, home, this.parts.queue.order === 'lifo');
  }

  private canStartAtOnce(job: Job, home: Destination): boolean {
    const { lifecycle, dispatch } = this.parts;
    const isFree = home.load < home.capacity && !lifecycle.isPaused;
    return isFree && !dispatch.rateLimit?.wouldSetAside?.(job);
  }

  /** Returns nothing if the job has been rejected. */
  private route(job: Job): Destination | undefined {
    try {
      return this.parts.routing.route(job);
    } catch (error) {
      this.refuse(job, error);
      return undefined;
    }
  }

  /** Accepts, blocks or rejects a new job. Returns false if it has been rejected. */
  private admit(job: Job, hasRoom: boolean): boolean {
    if (job.call !== 'new') return true;
    const { name, queue, admission } = this.parts;
    if (hasRoom) {
      admission.accept(job);
    } else if ((queue.max > 0 && queue.whenFull === 'wait') || job.plan.call?.waitsForRoom) {
      admission.block(job);
    } else {
      const message = `The queue of ${name} is full (queue.max is ${queue.max})`;
      this.refuse(job, new PoolgenError('POOLGEN_QUEUE_FULL', message));
      return false;
    }
    return true;
  }

  private enqueue(job: Job, home: Destination, atFront: boolean): void {
    job.state = 'queued';
    this.parts.admission.enter(job, home);
    const queue = (home.queue ??= new JobQueue());
    if (atFront) queue.unshift(job);
    else queue.push(job);
    const neighbour = atFront ? job.next : job.previous;
    if (neighbour !== undefined && neighbour.chunk !== job.chunk) compactRun(neighbour, atFront);
    if (this.parts.lifecycle.isPaused) compact(job);
    this.parts.dispatch.arrived(job, home);
  }

  /** Takes the job out of wherever it is, and out of the counts. */
  private withdraw(job: Job): void {
    const { admission } = this.parts;
    const { state } = job;
    job.queue?.remove(job);
    if (job.home !== undefined) admission.leave(job);
    if (state !== 'sent' && state !== 'queued') this.parked.delete(job);
    if (state !== 'new' && state !== 'backoff') admission.release(job);
  }

  private finishExtras(job: Job): void {
    const { alarm, keyQueue, onEnd } = job.more;
    alarm?.cancel();
    onEnd?.();
    const next = keyQueue && this.keys.leave(job, keyQueue);
    // A job that cannot be placed ends at once and passes on its turn. A loop keeps the stack flat.
    if (next === undefined || this.turns.push(next) > 1) return;
    for (const turn of this.turns) {
      if (turn.state !== 'held') continue;
      this.parked.delete(turn);
      this.place(turn, true);
    }
    this.turns.length = 0;
  }
}

/**
 * Jobs next to one another in a queue share a slab of memory. If they are a small part of it, other
 * calls are passing them by, and they are not to keep all of it alive.
 */
function compactRun(last: Job, isAtFront: boolean): void {
  const { chunk } = last;
  const run: Job[] = [];
  let budget = (chunk?.bytes.length ?? 0) / SPARSE;
  let job: Job | undefined = last;
  for (; job !== undefined && job.chunk === chunk; job = isAtFront ? job.next : job.previous) {
    if ((budget -= job.end - job.start) <= 0) return;
    run.push(job);
  }
  // With nothing older in line, they are about to go.
  if (job !== undefined) run.forEach(compact);
}
