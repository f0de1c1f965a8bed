import type { TimeLimit } from '../../base/time-limit.js';
import type { CallSettings } from '../../options/call.js';
import { unpack, valueOf, type Reply } from '../format.js';
import type { NewJob } from '../stored-queue.js';
import type { Recipient } from './inbox.js';

/** A call on the node that made it, until it is stored or, if it wants one, has its outcome. */
export class Call implements Recipient {
  state: 'waiting' | 'sending' | 'stored' = 'waiting';
  isSettled = false;
  readonly madeAt = Date.now();
  /** Its caller gave up while it was on its way, so it has to be taken back. */
  cancellation: { reason: unknown } | undefined;
  deadline: TimeLimit | undefined;
  readonly promise: Promise<unknown>;
  resolve!: (value: unknown) => void;
  reject!: (error: unknown) => void;

  constructor(
    readonly job: NewJob,
    readonly options: CallSettings | undefined,
    readonly isCast: boolean,
    private readonly onSettled: (call: Call) => void,
  ) {
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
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
