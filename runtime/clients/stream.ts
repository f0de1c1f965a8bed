import type { Job } from '../pool/job.js';
import type { Pool } from '../pool/pool.js';
import { STREAM_WINDOW } from '../wire/messages.js';

type Step = IteratorResult<unknown, undefined>;

const DONE: Step = { done: true, value: undefined };

/**
 * The caller's end of an async generator method. As with a generator, the arguments are taken at
 * the call, and nothing runs until the first item is asked for.
 */
export class JobStream implements AsyncIterableIterator<unknown> {
  hasItems = false;
  private readonly call: { pool: Pool; job: Job } | undefined;
  private readonly items: unknown[] = [];
  private readonly readers: ((step: Step | Promise<Step>) => void)[] = [];
  private ending: { error: unknown } | 'done' | undefined;
  private unpaid = 0;

  constructor(prepare: () => { pool: Pool; job: Job }) {
    try {
      this.call = prepare();
    } catch (error) {
      this.ending = { error };
    }
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step> {
    if (this.ending === undefined && this.call!.job.state === 'new') this.begin();
    return new Promise((resolve) => {
      this.readers.push(resolve);
      this.deliver();
    });
  }

  /** `break` ends the producer at its next `yield`, with its `finally` blocks run. */
  return(): Promise<Step> {
    const isUnderWay = this.ending === undefined && this.call!.job.state !== 'new';
    this.items.length = 0;
    this.end('done');
    if (isUnderWay) {
      const { pool, job } = this.call!;
      pool.resolveJob(job, undefined);
      const reason = new DOMException('The caller has stopped reading', 'AbortError');
      pool.cancellation.dismiss(job, reason);
    }
    return Promise.resolve(DONE);
  }

  push(item: unknown): void {
    this.hasItems = true;
    this.items.push(item);
    this.deliver();
  }

  private begin(): void {
    const { pool, job } = this.call!;
    job.more.stream = this;
    job.resolve = () => this.end('done');
    job.reject = (error) => {
      // An abort is meant at once. After any other failure, what was produced is still good.
      if (job.plan.call?.signal?.aborted) this.items.length = 0;
      this.end({ error });
    };
    try {
      pool.assertOpen(job.plan, job.pin);
      pool.submit(job);
    } catch (error) {
      this.ending = { error };
    }
  }

  private end(ending: { error: unknown } | 'done'): void {
    this.ending = ending;
    this.deliver();
  }

  private deliver(): void {
    const { readers, items } = this;
    while (readers.length > 0 && items.length > 0) {
      readers.shift()!({ done: false, value: items.shift() });
      this.payProducer();
    }
    while (readers.length > 0 && this.ending !== undefined) {
      readers.shift()!(this.ending === 'done' ? DONE : Promise.reject(this.ending.error));
      this.ending = 'done';
    }
  }

  private payProducer(): void {
    const { job } = this.call!;
    if (++this.unpaid < STREAM_WINDOW / 2 || job.state !== 'sent') return;
    job.slot!.host!.post({ type: 'credit', seq: job.seq, items: this.unpaid });
    this.unpaid = 0;
  }
}
