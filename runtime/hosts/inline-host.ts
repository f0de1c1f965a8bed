import { runAs } from '../base/caller.js';
import { UNKNOWN_SEAT, type AppClaims } from '../wire/claims.js';
import type { Method } from '../wire/codec.js';
import { messageRules, type AppMessage, type Request } from '../wire/messages.js';
import type { WorkerMessage } from '../wire/messages.js';
import { cloneValue, declaredAs } from '../wire/payload.js';
import { INITIAL_SEQ } from '../wire/sequence.js';
import { sendableThrown } from '../wire/thrown.js';
import { NOTABLE_MS } from '../worker/occupancy.js';
import type { Outbox } from '../worker/outbox.js';
import { Runner } from '../worker/runner.js';
import type { HostFactory, HostRecipe } from './create-host.js';
import { Host, type HostOptions } from './host.js';
import type { HostedJob } from './types.js';

export const inlineHost: HostFactory = (options, recipe) => new InlineHost(options, recipe);

/** Jobs start in `flush`, so that user code never runs in the middle of a dispatch. */
class Unstarted<Job> implements AppClaims {
  readonly jobs: (Job | undefined)[] = [];
  count = 0;
  last = INITIAL_SEQ;

  claimed(): number {
    return this.last;
  }

  revoke(last: number): number {
    const claimed = this.last;
    this.last = last;
    this.jobs.fill(undefined);
    return claimed;
  }

  occupant(): number {
    return UNKNOWN_SEAT;
  }
}

/** The app's own thread as a host. Ending it drops its instances, and no longer hears their jobs. */
class InlineHost<Job extends HostedJob> extends Host<Job> implements Outbox {
  readonly copies: boolean;
  readonly tracksOrigins: boolean;
  readonly isRemote = false;
  private readonly runner: Runner;
  private readonly unstarted: Unstarted<Job>;

  constructor(options: HostOptions<Job>, { copies, load }: HostRecipe) {
    const unstarted = new Unstarted<Job>();
    super(options, unstarted);
    this.unstarted = unstarted;
    this.copies = copies;
    this.tracksOrigins = options.setup.usesClients;
    this.runner = new Runner(options.setup, this, load);
  }

  post(message: AppMessage): void {
    const delivered = message.type === 'open' ? this.copy(message) : message;
    void Promise.resolve().then(() => this.runner.receive(delivered));
  }

  flush(): void {
    const { unstarted } = this;
    // A job can add to the list, or have it recalled, while it runs.
    for (let i = 0; i < unstarted.count; i++) {
      const job = unstarted.jobs[i];
      unstarted.jobs[i] = undefined;
      if (job === undefined) continue;
      if (this.shared?.limits.size) this.startBesideLimits(job);
      else this.start(job);
    }
    unstarted.count = 0;
  }

  runFrom(seat: number, seq: number | undefined, act: () => void): void {
    runAs(() => this.callerOf({ seat, seq }), act);
  }

  result(seq: number, method: Method, value: unknown, runMs: number | undefined): void {
    const delivered = this.copyResult(method, value);
    const job = this.jobs.take(seq);
    if (job !== undefined) this.receiveResult(job, delivered, runMs);
  }

  item(seq: number, method: Method, value: unknown): void {
    const job = this.jobs.get(seq);
    if (job) this.listener.item(job, this.copyResult(method, value));
  }

  report(message: Exclude<WorkerMessage, Request>): void {
    this.receive(this.copy(message));
  }

  sendable(thrown: unknown): unknown {
    return this.copies ? sendableThrown(thrown, messageRules(this.setup.rules)) : thrown;
  }

  isAborted(): boolean {
    return false;
  }

  freed(): void {}

  protected transmit(job: Job): boolean {
    this.unstarted.jobs[this.unstarted.count++] = job;
    return true;
  }

  protected transmitBlank(): boolean {
    return true;
  }

  protected terminate(): void {
    void Promise.resolve().then(() => {
      if (this.state === 'ended') return;
      this.exited('was dropped');
      this.runner.instances.evictAll();
    });
  }

  private start(job: Job): void {
    const { seq } = job;
    this.unstarted.last = seq;
    const instance = this.runner.instances.get(job.seat);
    const extras = job.extras();
    if (instance === undefined || (instance.state !== 'serving' && !extras?.isExpedited)) {
      return this.report({ type: 'declined', seq });
    }
    let args: unknown[];
    try {
      args = job.readArgs();
    } catch (error) {
      return this.runner.refuse(seq, job.plan.index, error);
    }
    this.runner.run({
      instance,
      seq,
      method: job.plan.index,
      args,
      attempt: job.attempt,
      serial: job.serial,
      extras,
      startedAt: job.queuedAt === undefined ? undefined : performance.now(),
    });
  }

  /** What a job does after an `await` cannot be told from the app's own work, and so counts. */
  private startBesideLimits(job: Job): void {
    const { seat } = job;
    const since = performance.now();
    this.start(job);
    const ms = performance.now() - since;
    if (ms > NOTABLE_MS) this.receive({ type: 'occupied', seat, ms });
  }

  private copyResult({ result }: Method, value: unknown): unknown {
    return this.copies ? cloneValue(declaredAs(value, result), this.setup.rules) : value;
  }

  private copy<T>(message: T): T {
    return this.copies ? cloneValue(message, messageRules(this.setup.rules)) : message;
  }
}
