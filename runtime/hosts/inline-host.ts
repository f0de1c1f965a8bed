import type { Caller, CallerSource } from '../app/caller.js';
import type { Job } from '../pool/job.js';
import type { Method } from '../wire/codec.js';
import { messageRules, type AppMessage } from '../wire/messages.js';
import type { HostSetup, WorkerMessage } from '../wire/messages.js';
import { cloneValue } from '../wire/payload.js';
import { sendableThrown } from '../wire/thrown.js';
import type { AnyDispatcher } from '../worker/dispatcher.js';
import { Runner, type Outbox } from '../worker/runner.js';
import { Host, type HostListener } from './host.js';

export interface InlineOptions {
  /** True for a declaration that was moved here from a thread or process. */
  readonly copies: boolean;
  load(this: void): Promise<AnyDispatcher>;
  callerOf(this: void, job: Job | undefined): Caller;
}

/** The app's own thread as a host. Ending it drops its instances, and no longer hears their jobs. */
export class InlineHost extends Host implements Outbox, CallerSource {
  readonly buffersJobs = false;
  readonly copies: boolean;
  private readonly runner: Runner;
  /** Jobs start in `flush`, so that user code never runs in the middle of a dispatch. */
  private readonly unstarted: (Job | undefined)[] = [];
  private unstartedCount = 0;
  private lastStarted = 0;

  constructor(
    listener: HostListener,
    private readonly setup: HostSetup,
    private readonly options: InlineOptions,
  ) {
    super(listener);
    this.copies = options.copies;
    this.runner = new Runner(setup, this, options.load);
  }

  post(message: AppMessage): void {
    const delivered = message.type === 'open' ? this.copy(message) : message;
    void Promise.resolve().then(() => this.runner.receive(delivered));
  }

  flush(): void {
    const { unstarted } = this;
    // A job can add to the list, or have it recalled, while it runs.
    for (let i = 0; i < this.unstartedCount; i++) {
      const job = unstarted[i];
      unstarted[i] = undefined;
      if (job !== undefined) this.start(job);
    }
    this.unstartedCount = 0;
  }

  callerOf(seq: number | undefined): Caller {
    return this.options.callerOf(seq === undefined ? undefined : this.jobs.get(seq));
  }

  result(seq: number, _method: Method, value: unknown, runMs: number | undefined): void {
    const delivered = this.copies ? cloneValue(value, this.setup.rules) : value;
    const job = this.jobs.take(seq);
    if (job !== undefined) this.receiveResult(job, delivered, runMs);
  }

  item(seq: number, _method: Method, value: unknown): void {
    const job = this.jobs.get(seq);
    if (job) this.listener.item(job, this.copies ? cloneValue(value, this.setup.rules) : value);
  }

  report(message: WorkerMessage): void {
    if (!this.hasExited) this.receive(this.copy(message));
  }

  sendable(thrown: unknown): unknown {
    return this.copies ? sendableThrown(thrown, messageRules(this.setup.rules)) : thrown;
  }

  isAborted(): boolean {
    return false;
  }

  freed(): void {}

  protected transmit(job: Job): boolean {
    this.unstarted[this.unstartedCount++] = job;
    return true;
  }

  protected lastClaimed(): number {
    return this.lastStarted;
  }

  protected revoke(): number {
    this.unstarted.fill(undefined);
    return this.lastStarted;
  }

  protected terminate(): void {
    void Promise.resolve().then(() => {
      if (!this.hasExited) this.exited('was dropped');
    });
  }

  private start(job: Job): void {
    const { seq } = job;
    this.lastStarted = seq;
    const instance = this.runner.seats.get(job.slot!.seat);
    if (instance?.state !== 'serving') return this.report({ type: 'declined', seq });
    this.runner.run({
      instance,
      seq,
      method: job.plan.index,
      args: job.args ?? job.readArgs(),
      attempt: job.attempt,
      serial: job.serial,
      extras: job.extras(),
      startedAt: job.queuedAt === undefined ? undefined : performance.now(),
    });
  }

  private copy<T>(message: T): T {
    return this.copies ? cloneValue(message, messageRules(this.setup.rules)) : message;
  }
}
