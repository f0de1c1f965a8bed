import { Chain } from '../base/chain.js';
import type { Destination } from './destination.js';
import type { BlockedJob, Job } from './job.js';
import type { Lifecycle } from './lifecycle.js';
import type { Outcomes } from './outcomes.js';

/**
 * Keeps the accepted jobs that wait within `queue.max`. A job beyond that is blocked. It has its
 * place in line like any other, and is accepted when there is room or when its turn has come.
 */
export class Admission {
  /** How many blocked jobs are calls, and not checkouts. */
  blockedCalls = 0;
  private readonly blocked = new Chain<BlockedJob>();
  /** Accepted jobs that are unfinished and not between attempts. */
  private accepted = 0;
  /** How many of those have a worker, or are about to get one. */
  private served = 0;

  constructor(
    private readonly max: number,
    private readonly lifecycle: Readonly<Lifecycle>,
    private readonly outcomes: Pick<Outcomes, 'accept'>,
  ) {}

  /** Whether a new job that has to wait may do so. */
  get hasRoom(): boolean {
    return this.isBelowMax && this.blocked.length === 0;
  }

  private get isBelowMax(): boolean {
    return this.accepted - (this.lifecycle.isPaused ? 0 : this.served) < this.max;
  }

  /** Oldest first. */
  blockedJobs(): Job[] {
    return this.blocked.toArray().map(({ job }) => job);
  }

  accept(job: Job): void {
    if (job.blocked !== undefined) this.unblock(job);
    this.accepted++;
    this.outcomes.accept(job);
  }

  /** The job must not have its `home` yet. */
  block(job: Job): void {
    job.call = 'blocked';
    if (!job.plan.isCheckout) this.blockedCalls++;
    this.blocked.push((job.blocked = { job, previous: undefined, next: undefined }));
  }

  /** Accepts as many blocked jobs as there is room for. */
  fill(): void {
    while (this.blocked.first !== undefined && this.isBelowMax) this.accept(this.blocked.first.job);
  }

  /** A job is back from between two attempts. */
  readmit(): void {
    this.accepted++;
  }

  /** Takes a job that was accepted or blocked out of the counts. */
  release(job: Job): void {
    if (job.blocked !== undefined) this.unblock(job);
    else this.accepted--;
  }

  enter(job: Job, home: Destination): void {
    job.home = home;
    home.load++;
    if (job.blocked !== undefined) home.blocked++;
    this.recount(home);
  }

  leave(job: Job): void {
    const home = job.home!;
    job.home = undefined;
    home.load--;
    if (job.blocked !== undefined) home.blocked--;
    this.recount(home);
  }

  /** A destination's load or capacity has changed. */
  recount(destination: Destination): void {
    const served = Math.min(destination.load - destination.blocked, destination.capacity);
    this.served += served - destination.served;
    destination.served = served;
  }

  private unblock(job: Job): void {
    this.blocked.remove(job.blocked!);
    job.blocked = undefined;
    if (!job.plan.isCheckout) this.blockedCalls--;
    if (job.home === undefined) return;
    job.home.blocked--;
    this.recount(job.home);
  }
}
