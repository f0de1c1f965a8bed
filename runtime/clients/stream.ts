import { currentCaller } from '../base/caller.js';
import type { Holdings } from '../base/holdings.js';
import type { Job, StreamReader } from '../pool/job.js';
import type { Pool } from '../pool/pool.js';
import { STREAM_WINDOW } from '../wire/messages.js';

type Step = IteratorResult<unknown, undefined>;

interface Call {
  readonly pool: Pool;
  readonly job: Job;
  /** Throws to reject the call. */
  readonly beforeSubmit?: (job: Job) => void;
}

const DONE: Step = { done: true, value: undefined };

/**
 * The caller's end of an async generator method. As with a generator, the arguments are taken at
 * the call, and nothing runs until the first item is asked for.
 */
export class JobStream implements AsyncIterableIterator<unknown>, StreamReader {
  hasBegun = false;
  private readonly call: Call | undefined;
  private readonly items: unknown[] = [];
  private readonly readers: ((step: Step | Promise<Step>) => void)[] = [];
  private ending: { error: unknown } | 'done' | undefined;
  private unpaid = 0;
  /** Those of the worker that reads it, if one does. */
  private holdings: Holdings | undefined;

  constructor(prepare: () => Call) {
    try {
      this.call = prepare();
    } catch (error) {
      this.ending = { error };
    }
  }

  get buffer(): StreamReader['buffer'] {
    const { length } = this.items;
    return length === 0 ? 'empty' : length + this.unpaid < STREAM_WINDOW ? 'some' : 'full';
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

  /** `break` fires the producer's signal, and ends it at its next `yield` or after its grace. */
  return(): Promise<Step> {
    this.close();
    return Promise.resolve(DONE);
  }

  push(item: unknown): void {
    this.hasBegun = true;
    this.items.push(item);
    this.deliver();
  }

  private readonly close = (): void => {
    const isUnderWay = this.ending === undefined && this.call!.job.state !== 'new';
    this.items.length = 0;
    this.end('done');
    if (!isUnderWay) return;
    const { pool, job } = this.call!;
    pool.complete(job, new DOMException('The caller has stopped reading', 'AbortError'));
  };

  private begin(): void {
    const { pool, job, beforeSubmit } = this.call!;
    job.more.stream = this;
    job.resolve = () => this.end('done');
    job.reject = (error) => {
      // An abort is meant at once. After any other failure, what was produced is still good.
      if (job.plan.call?.signal?.aborted) this.items.length = 0;
      this.end({ error });
    };
    try {
      pool.assertOpen(job.plan, job.pin);
      beforeSubmit?.(job);
      this.holdings = currentCaller()?.holdings;
      this.holdings?.add(this.close);
      pool.submit(job);
    } catch (error) {
      this.end({ error });
    }
  }

  private end(ending: { error: unknown } | 'done'): void {
    this.ending = ending;
    this.holdings?.delete(this.close);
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
