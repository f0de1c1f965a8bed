import type { TimeLimit } from '../../base/time-limit.js';
import type { CallSettings } from '../../options/call.js';
import { pack, termsOf, unpack, valueOf, type Reply } from '../format.js';
import type { Link } from '../link/link.js';
import type { NewJob } from '../stored-queue.js';
import type { Recipient } from './inbox.js';
import type { Waiter } from './stored-jobs.js';

/** A call on the node that made it, until it is stored or, if it wants one, has its outcome. */
export class Call implements Recipient {
  state: 'waiting' | 'sending' | 'stored' = 'waiting';
  /** One with an id counts as a duplicate until it has seen that the stored job is its own. */
  role: 'maker' | 'duplicate' | 'watcher';
  /** The note of the last removal of a job with its id that it knows of. */
  seenRemoval: string | undefined;
  /** When the audit first failed to find its job. */
  missingSince: number | undefined;
  /** The pack that it was sent in. Should it leave that, it is stored under its own id. */
  packId: string | undefined;
  isSettled = false;
  readonly madeAt = Date.now();
  /** Its caller gave up while it was on its way, so it has to be taken back. */
  cancellation: { reason: unknown } | undefined;
  deadline: TimeLimit | undefined;
  readonly promise: Promise<unknown>;
  resolve!: (value: unknown) => void;
  reject!: (error: unknown) => void;

  constructor(
    public job: NewJob,
    readonly options: CallSettings | undefined,
    readonly isCast: boolean,
    private readonly onSettled: (call: Call) => void,
  ) {
    this.role = this.hasId ? 'duplicate' : 'maker';
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  get hasId(): boolean {
    return this.options?.id !== undefined;
  }

  get waiter(): Waiter | undefined {
    const { replyTo: node, serial } = this.job.data;
    return node === undefined ? undefined : { node, serial: serial! };
  }

  /** Puts the job's times on the server's clock, which is known only once the link is ready. */
  stamp(link: Link): NewJob {
    let { job } = this;
    if (job.timestamp !== undefined) return job;
    const offset = link.clockOffset;
    if (offset !== 0 && this.options?.deadline !== undefined) {
      const terms = termsOf(job.data);
      const moved = terms.deadline && { deadline: terms.deadline + offset };
      job = { ...job, data: { ...job.data, terms: pack({ ...terms, ...moved }) } };
    }
    // A delay is a length of time, whereas `at` names a moment.
    const at = job.at !== undefined && this.options?.at === undefined ? job.at + offset : job.at;
    // Written out, since a spread that adds a field takes V8's slow path.
    const { id, method, data, priority } = job;
    return (this.job = { id, method, data, priority, at, timestamp: link.now() });
  }

  /** What its replies are addressed to, if it wants any. */
  get ticket(): number | undefined {
    const { replyTo, serial } = this.job.data;
    return replyTo === undefined ? undefined : serial;
  }

  receive(reply: Reply): void {
    try {
      if (!('progress' in reply)) return this.succeed(valueOf(reply));
      const value = unpack(reply.progress);
      queueMicrotask(() => this.options?.onProgress?.(value));
    } catch (error) {
      this.fail(error);
    }
  }

  succeed(value: unknown): void {
    if (this.settle()) this.resolve(this.isCast ? undefined : value);
  }

  fail(error: unknown): void {
    if (this.settle()) this.reject(error);
  }

  private settle(): boolean {
    if (this.isSettled) return false;
    this.isSettled = true;
    this.deadline?.cancel();
    this.onSettled(this);
    return true;
  }
}
