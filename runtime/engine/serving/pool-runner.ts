import type { Awaitable } from '../../base/outlook.js';
import type { Destination } from '../../pool/destination.js';
import type { Job } from '../../pool/job.js';
import type { Pool } from '../../pool/pool.js';
import type { Runner, Task } from './runner.js';

/** Jobs that are over in a moment are taken this far ahead, to bridge the way to the server. */
const MOST_AHEAD = 256;
const REVIEW_EVERY_MS = 50;
/** A key's calls are stored together for about this many times the work that a worker gets ahead. */
const STRETCH_DEPTHS = 4;

/** Runs taken jobs on the node's own pool. Each gets one attempt here, and the engine holds the rest. */
export class PoolRunner implements Runner {
  private readonly jobs = new Map<Job, Task>();
  private readonly byKey = new Map<unknown, Job>();
  private ahead = 0;
  /** Since the last review. */
  private ended = 0;
  /** How many reviews in a row have found more jobs than will start soon. */
  private surplusReviews = 0;
  private review: NodeJS.Timeout | undefined;

  constructor(protected readonly pool: Pool) {}

  get room(): number {
    return this.pool.supervisor.capacity + this.ahead;
  }

  run(task: Task, method: number): void {
    this.submit(task, method, task);
  }

  quickCalls(method: number): number {
    return STRETCH_DEPTHS * Math.max((this.pool.plans[method]?.runTime.depth ?? 0) - 1, 0);
  }

  waitsOf(key: string): Awaitable | undefined {
    return this.byKey.get(key)?.extra?.waits;
  }

  windDown(): void {
    this.handBackBeyond(0);
  }

  protected submit(
    task: Task,
    method: number,
    end: Pick<Task, 'succeed' | 'fail'>,
    equip?: (job: Job) => void,
    pin?: Destination,
  ): void {
    const { pool } = this;
    const plan = pool.plans[method]!.with(task.callSettings());
    const args = task.readArgs();
    // As an inside call, since a stopping node still runs what it has taken.
    const job = pool.asAcceptedWork(() => pool.createJob(plan, args, pin));
    job.attempt = task.attempt;
    // In a microtask, as progress is, so that the outcome cannot overtake it.
    job.resolve = (value) => this.finish(job, () => end.succeed(value));
    job.reject = (error) => this.finish(job, () => end.fail(error));
    job.more.retryElsewhere = (delay, changed) =>
      this.finish(job, () => task.retry(delay, changed));
    equip?.(job);
    this.jobs.set(job, task);
    if (plan.call!.key !== undefined && pool.nestedCalls) this.byKey.set(plan.call!.key, job);
    pool.submit(job);
    if (this.jobs.size > pool.supervisor.capacity) {
      if (!this.review) this.ended = 0;
      this.review ??= setInterval(() => this.reviewSurplus(), REVIEW_EVERY_MS).unref();
    }
  }

  private finish(job: Job, end: () => void): void {
    const { supervisor, settings } = this.pool;
    const { key } = job.plan.call!;
    // An attempt that was aborted runs on, and its key's next call must wait for it.
    if (key !== undefined && job.state === 'sent' && job.slot) {
      return void (job.more.onEnd = () => this.finish(job, end));
    }
    this.forget(job);
    this.ended++;
    // A rate limit counts jobs as they are taken, so those must start at once.
    if (!settings.rateLimit)
      this.ahead = Math.min(supervisor.capacity * job.plan.runTime.depth, MOST_AHEAD);
    queueMicrotask(end);
  }

  private forget(job: Job): void {
    this.jobs.delete(job);
    const { key } = job.plan.call!;
    if (key !== undefined) this.byKey.delete(key);
  }

  /** Jobs that were taken ahead have turned out slow, and another node may be free for them. */
  private reviewSurplus(): void {
    if (this.ended === 0) this.ahead = 0;
    // A pack brings more than there is room for. Those that will start by the next review stay.
    const kept = Math.max(this.room, this.ended);
    this.ended = 0;
    // One review alone may only have seen a stall of this thread, and splitting a pack is dear.
    this.surplusReviews = this.jobs.size > kept ? this.surplusReviews + 1 : 0;
    if (this.surplusReviews > 1) this.handBackBeyond(kept);
    if (this.jobs.size > this.pool.supervisor.capacity) return;
    this.surplusReviews = 0;
    clearInterval(this.review);
    this.review = undefined;
  }

  private handBackBeyond(count: number): void {
    const { pool } = this;
    const wasPaused = pool.isPaused;
    // Pausing takes back from the workers whatever they have not started.
    pool.pause();
    for (const [job, task] of [...this.jobs].reverse()) {
      if (this.jobs.size <= count) break;
      if (job.state !== 'queued' || job.extra?.review) continue;
      this.forget(job);
      pool.disown(job);
      task.handBack();
    }
    if (!wasPaused) pool.resume();
  }
}
