import { Alarm } from '../base/alarm.js';
import { PoolgenError } from '../base/errors.js';
import { returnBlocks } from '../wire/blocks.js';
import { forgetCaller, isDeadlocked } from './deadlock.js';
import { Destination } from './destination.js';
import { JobQueue } from './job-queue.js';
import type { Job } from './job.js';
import { KeyOrder } from './keys.js';
import { Lease } from './lease.js';
import { delayOf, URGENT } from './plan.js';
import type { Pool } from './pool.js';
import { Team } from './team.js';

/** The way of a job up to its queue, and the counts that keep the queue within its bound. */
export class Intake {
  /** Unfinished jobs that are in no destination's queue and on no host. */
  readonly parked = new Set<Job>();
  private readonly keys = new KeyOrder();
  /** Where jobs wait until the pool knows how to route them. */
  readonly lobby = new Destination(0);
  readonly blocked = new JobQueue();
  /** Accepted jobs that are unfinished and not between attempts. */
  private admitted = 0;
  private seated = 0;
  private isAdmitting = false;
  private readonly turns: Job[] = [];

  constructor(private readonly pool: Pool) {}

  /** Accepted jobs that no worker is free for. */
  private get waiting(): number {
    return this.admitted - (this.pool.dispatch.isPaused ? 0 : this.seated);
  }

  accept(job: Job): void {
    const hasRoom = this.waiting < this.pool.settings.queue.max && this.blocked.length === 0;
    if (hasRoom || this.isForced(job)) this.admit(job);
    else this.acceptWhenFull(job);
  }

  /** Takes a job that was sent out of the counts, until `resume` or `finish`. */
  suspend(job: Job): void {
    this.withdraw(job);
    job.state = 'backoff';
    this.parked.add(job);
    this.admitBlocked();
  }

  /** Puts a job at the front for its next attempt. */
  resume(job: Job): void {
    this.parked.delete(job);
    this.admitted++;
    if (job.queuedAt !== undefined) job.queuedAt = performance.now();
    this.place(job, true);
  }

  /** Puts back a job that a worker never started. `near` was put back just before it. */
  requeue(job: Job, near: Job | undefined): void {
    const { pool } = this;
    const home = job.home!;
    job.state = 'queued';
    home.queue!.restore(job, near);
    pool.dispatch.touch(home);
    if (pool.hasFailed) pool.cancellation.cancel(job, pool.failure);
    else if (home.isGone) this.reroute(home);
  }

  /** Routes afresh whatever waits at a destination that has changed or gone. */
  reroute(destination: Destination): void {
    const jobs = destination.queue?.toArray() ?? [];
    if (this.pool.settings.queue.order === 'lifo') jobs.reverse();
    for (const job of jobs) {
      if (job.home !== destination || job.state !== 'queued') continue;
      if (job.pin === destination && !(destination instanceof Team) && !destination.isGone)
        continue;
      job.queue!.remove(job);
      this.leaveHome(job);
      this.place(job, false);
    }
  }

  /** The job is leaving the pool, from whatever state it is in. */
  finish(job: Job): void {
    const { pool } = this;
    this.withdraw(job);
    job.state = 'done';
    if (job.attachments?.blocks) returnBlocks(job.attachments.blocks);
    job.chunk = job.attachments = job.args = job.slot = undefined;
    if (job.plan.call !== undefined) pool.cancellation.forget(job);
    if (job.extra !== undefined) this.finishExtras(job);
    if (job.pin !== undefined && --job.pin.pins === 0) job.pin.unpinned();
    if (this.blocked.length > 0) this.admitBlocked();
    pool.closeAccount();
  }

  admitBlocked(): void {
    if (this.isAdmitting) return;
    this.isAdmitting = true;
    while (this.blocked.length > 0 && this.waiting < this.pool.settings.queue.max) {
      this.admit(this.blocked.shift()!);
    }
    this.isAdmitting = false;
  }

  /** A destination's load or capacity has changed. */
  reseat(destination: Destination): void {
    const seated = Math.min(destination.load, destination.capacity);
    this.seated += seated - destination.seated;
    destination.seated = seated;
  }

  private isForced({ plan, pin, extra }: Job): boolean {
    // Those who hold a worker must not wait behind jobs that need that worker.
    const holdsWorker = pin instanceof Lease || extra?.parent?.slot?.crew === this.pool.crew;
    return plan.call?.force === true || plan.level === URGENT || holdsWorker;
  }

  private acceptWhenFull(job: Job): void {
    const { pool } = this;
    const { max, whenFull } = pool.settings.queue;
    const isDelayed = job.plan.call !== undefined && delayOf(job.plan.call) > 0;
    const mayStart = !isDelayed && !pool.dispatch.isPaused;
    // With `max: 0`, only routing can tell whether a worker is free, so `place` decides.
    if (mayStart && (max === 0 || this.hasFreeWorker(job))) return this.admit(job);
    if (max === 0 || whenFull === 'reject') return pool.cancellation.cancel(job, this.fullError());
    job.state = 'blocked';
    this.blocked.push(job);
  }

  /** A job whose own worker is free adds nothing to the queue, however full that is. */
  private hasFreeWorker({ pin }: Job): boolean {
    // With more pins than load, an earlier job for that worker is blocked, and must go first.
    return pin !== undefined && pin.load < pin.capacity && pin.pins === pin.load + 1;
  }

  private admit(job: Job): void {
    this.admitted++;
    const delay = job.plan.call === undefined ? 0 : delayOf(job.plan.call);
    if (delay > 0) {
      job.state = 'delayed';
      this.parked.add(job);
      job.more.alarm = new Alarm(delay, () => {
        this.parked.delete(job);
        this.enter(job);
      });
    } else {
      job.state = 'queued';
      this.enter(job);
    }
    if (job.isCast && !job.isSettled) {
      job.resolve!(undefined);
      job.resolve = job.reject = undefined;
      if (job.extra !== undefined) forgetCaller(job);
    }
  }

  private enter(job: Job): void {
    const scope = job.pin instanceof Team ? job.pin.id : 0;
    if (job.extra?.key === undefined || !this.pool.ordersKeys || this.keys.enter(job, scope)) {
      return this.place(job, false, true);
    }
    job.state = 'held';
    this.parked.add(job);
    if (this.refusesToQueue(job)) this.pool.cancellation.cancel(job, this.fullError());
    else this.checkForDeadlock(job);
  }

  private place(job: Job, atFront: boolean, isNew = false): void {
    const { pool } = this;
    let home: Destination;
    try {
      home = this.route(job);
      if (isNew && home.load >= home.capacity && this.refusesToQueue(job)) throw this.fullError();
    } catch (error) {
      job.state = 'queued';
      return pool.cancellation.cancel(job, error);
    }
    job.state = 'queued';
    job.home = home;
    home.load++;
    this.reseat(home);
    const queue = (home.queue ??= new JobQueue());
    if (atFront || pool.settings.queue.order === 'lifo') queue.unshift(job);
    else queue.push(job);
    pool.dispatch.arrived(job, home);
    this.checkForDeadlock(job);
  }

  private route(job: Job): Destination {
    const { pool } = this;
    const { pin } = job;
    if (pin?.isGone) throw pin.refusal!();
    if (pin !== undefined && !(pin instanceof Team)) return pin;
    if (pool.isPreparing) return this.lobby;
    return (pin ?? pool.crew.teamFor(job)).route(job);
  }

  private refusesToQueue(job: Job): boolean {
    return this.pool.settings.queue.max === 0 && !this.isForced(job);
  }

  private checkForDeadlock(job: Job): void {
    if (job.extra?.parent === undefined || job.isCast || !isDeadlocked(job)) return;
    const message =
      `A worker called ${this.pool.nameOf(job)}, but every worker that could run it is waiting ` +
      'for that call. Use $cast, raise size or concurrency, or call the method directly.';
    this.pool.cancellation.cancel(job, new PoolgenError('POOLGEN_NO_WORKER_FREE', message));
  }

  /** Takes the job out of wherever it is, and out of the counts. */
  private withdraw(job: Job): void {
    const { state } = job;
    job.queue?.remove(job);
    if (job.home !== undefined) this.leaveHome(job);
    if (state !== 'sent' && state !== 'queued') this.parked.delete(job);
    if (state !== 'new' && state !== 'blocked' && state !== 'backoff') this.admitted--;
  }

  private leaveHome(job: Job): void {
    const home = job.home!;
    job.home = undefined;
    home.load--;
    this.reseat(home);
  }

  private finishExtras(job: Job): void {
    const extra = job.more;
    extra.alarm?.cancel();
    forgetCaller(job);
    const next = extra.lane === undefined ? undefined : this.keys.leave(job);
    // A job that cannot be placed ends at once and passes on its turn. A loop keeps the stack flat.
    if (next === undefined || this.turns.push(next) > 1) return;
    for (const turn of this.turns) {
      if (turn.state !== 'held') continue;
      this.parked.delete(turn);
      this.place(turn, false);
    }
    this.turns.length = 0;
  }

  private fullError(): PoolgenError {
    const { name, settings } = this.pool;
    const message = `The queue of ${name} is full (queue.max is ${settings.queue.max})`;
    return new PoolgenError('POOLGEN_QUEUE_FULL', message);
  }
}
