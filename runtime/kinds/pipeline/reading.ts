import type { Host } from '../../hosts/host.js';
import type { Job, StreamReader } from '../../pool/job.js';
import type { Pool } from '../../pool/pool.js';
import type { ReadArguments } from '../../worker/source.js';

export interface ReadingListener {
  take(value: unknown): void;
  changed(): void;
}

/** The app's end of one call of `read`. The other end is worker/source.ts. */
export class Reading implements StreamReader {
  readonly hasBegun = true;
  readonly buffer = 'empty';
  ending: 'done' | { error: unknown } | undefined = undefined;
  isHalted = false;
  /** The worker has begun the job, and so hears grants and an abort. */
  private isHeard = false;
  private hasSignalled = false;
  private granted = 0;
  private readonly job: Job;

  /** `host` is that of the source, which is ready. Its items are numbered from `first`. */
  constructor(
    private readonly pool: Pool,
    readonly host: Host<Job>,
    private readonly first: number,
    private readonly listener: ReadingListener,
  ) {
    const args: ReadArguments = [first, pool.settings.grace];
    const job = (this.job = pool.createJob(pool.plans[0]!, args, undefined));
    job.more.stream = this;
    job.resolve = () => this.end('done');
    job.reject = (error) => this.end({ error });
    pool.submit(job);
  }

  push(value: unknown): void {
    if (this.isHeard) return this.listener.take(value);
    this.isHeard = true;
    this.listener.changed();
  }

  /** Lets `read` give the items with numbers below this one. A lower limit takes leave back. */
  allowUpTo(limit: number): void {
    const items = Math.max(limit - this.first, 0) - this.granted;
    if (items === 0 || !this.isHeard || this.ending !== undefined) return;
    this.granted += items;
    this.host.post({ type: 'credit', seq: this.job.seq, items });
  }

  /** Fires the signal of `read`, and goes on taking its items. To be repeated until it has ended. */
  halt(): void {
    const { job, pool } = this;
    if (this.hasSignalled) return;
    const reason = new DOMException(`${pool.name} has stopped reading`, 'AbortError');
    this.isHalted = true;
    job.recall();
    if (job.isUntried) return pool.cancel(job, reason);
    this.hasSignalled = this.isHeard;
    if (this.isHeard) this.host.abort(job, reason);
  }

  private end(ending: Reading['ending']): void {
    this.ending = ending;
    this.listener.changed();
  }
}
