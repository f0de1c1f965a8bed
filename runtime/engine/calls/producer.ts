import { TimeLimit } from '../../base/time-limit.js';
import { assertNotCancelled, deadlineError, deadlineOf } from '../../options/call.js';
import type { CallSettings } from '../../options/call.js';
import type { Plan } from '../../pool/plan.js';
import { declaredAs, type Rules } from '../../wire/payload.js';
import { sharedScope } from '../../base/caller.js';
import type { Child } from '../../app/child.js';
import { holdProcess, releaseProcess } from '../../base/keep-alive.js';
import { SignalWatch } from '../../base/signal-watch.js';
import type { Engine } from '../engine.js';
import { callId, pack, packCall, storedId, VERSION, versionFor } from '../format.js';
import type { Address, PackedCall, StoredCall, Terms } from '../format.js';
import type { NewJob, StoredQueue } from '../stored-queue.js';
import { Audit } from './audit.js';
import { Call } from './call.js';
import { Ids } from './ids.js';
import type { Inbox } from './inbox.js';
import { Outbox } from './outbox.js';
import { StoredJobs } from './stored-jobs.js';
import { assertTransactable } from './transaction.js';

const AUDIT_EVERY_MS = 2000;
/** A node of release 0.1.0 replies only to the call that made the job. */
const AUDIT_OTHERS_EVERY_MS = 100;

export interface CallRequest {
  readonly plan: Plan;
  readonly args: unknown[];
  readonly isCast: boolean;
  /** Given if the call has a key. */
  readonly address?: Address | undefined;
}

export interface ProducerListener {
  /** See `OutboxListener.sent`. */
  sent(count: number, lastId: string): void;
  idle(): void;
}

/** One declaration's calls from this node. */
export class Producer {
  readonly jobs: StoredJobs;
  private readonly inbox: Inbox;
  private readonly ids: Ids;
  private readonly calls = new Set<Call>();
  private readonly signals = new SignalWatch<Call>((call, reason) => this.cancel(call, reason));
  private readonly outbox: Outbox;
  private readonly audit: Audit;
  private readonly othersAudit: Audit;
  private takingBack = 0;

  constructor(
    private readonly child: Child,
    private readonly rules: Rules,
    private readonly queue: StoredQueue,
    { inbox, mailer }: Pick<Engine, 'inbox' | 'mailer'>,
    private readonly listener: ProducerListener,
  ) {
    this.inbox = inbox;
    this.jobs = new StoredJobs(queue, mailer);
    this.ids = new Ids(queue, this.jobs);
    this.outbox = new Outbox(child, queue, inbox, this.ids, {
      sent: (calls) => {
        const due = calls.filter(({ job }) => job.at === undefined);
        if (due.length > 0) listener.sent(due.length, due.at(-1)!.job.id);
      },
      stored: (call) => this.stored(call),
      emptied: () => this.checkIdle(),
    });
    const sendAgain = (call: Call): void => {
      call.state = 'waiting';
      this.outbox.add(call);
    };
    this.audit = new Audit(queue, inbox, AUDIT_EVERY_MS, sendAgain);
    this.othersAudit = new Audit(queue, inbox, AUDIT_OTHERS_EVERY_MS, sendAgain);
  }

  get hasCalls(): boolean {
    return this.calls.size > 0;
  }

  get isIdle(): boolean {
    return !this.hasCalls && this.takingBack === 0 && !this.outbox.isSending;
  }

  /** Throws if the call cannot be made. */
  submit(request: CallRequest, trace?: Terms['trace']): Promise<unknown> {
    const { plan, args, isCast } = request;
    const options = plan.call;
    const name = `${this.child.name}.${plan.method.name}`;
    if (options) assertNotCancelled(options, name);
    if (options?.transaction) assertTransactable(this.child.name, options, isCast);
    const { rules } = this;
    // A batcher's codec is for a whole batch, of which these arguments are the items.
    const path = this.child.kind === 'batcher' ? [0] : [];
    const declared = declaredAs(args, plan.method.args, ...path);
    const packed = packCall(`An argument of ${name}`, declared, rules);
    const job = this.createJob(request, packed, trace);
    const call = this.open(job, options, isCast);
    if (options?.transaction) {
      const { transaction } = options;
      return this.see(call, () => this.outbox.addInTransaction(call, transaction));
    }
    if (options?.signal) this.signals.add(options.signal, call);
    if (options?.deadline !== undefined) {
      call.deadline = new TimeLimit(deadlineOf(options), () =>
        this.cancel(call, deadlineError(name)),
      );
    }
    // The loops that start here serve later calls too, so they must not inherit this one's context.
    sharedScope.runInAsyncScope(() => {
      if (call.ticket !== undefined) this.inbox.expect(call.ticket, call);
      this.outbox.add(call);
    });
    return call.promise;
  }

  /** Waits for the outcome of the job with this id, and has no other effect on it. */
  watch(id: string): Promise<unknown> {
    const { inbox } = this;
    const data = { v: VERSION, args: '', serial: inbox.nextSerial(), replyTo: inbox.node };
    const job = { id: storedId(id), method: `the job ${id}`, data, priority: 'normal' } as const;
    const call = this.open(job, { id }, false);
    call.role = 'watcher';
    return this.see(call, async () => {
      inbox.expect(data.serial, call);
      await this.queue.link.run((session) => inbox.open(session));
      await this.ids.watch(call);
    });
  }

  /** See `Outbox.clear`. */
  clear(error: Error, clearStored: () => Promise<number>): Promise<number> {
    return this.outbox.clear(error, clearStored);
  }

  /** Takes back the call whose promise this is. Says whether it was still open. */
  withdraw(promise: Promise<unknown>, reason: unknown): boolean {
    const call = [...this.calls].find((each) => each.promise === promise);
    if (call) this.cancel(call, reason);
    return call !== undefined;
  }

  /** Rejects every call. Jobs that are stored stay stored. */
  abandon(error: Error): void {
    for (const call of [...this.calls]) call.fail(error);
  }

  private open(job: NewJob, options: CallSettings | undefined, isCast: boolean): Call {
    const call = new Call(job, options, isCast, this.settled);
    if (this.calls.add(call).size === 1) holdProcess();
    return call;
  }

  /** Sees through a call that does not wait its turn in the outbox. */
  private see(call: Call, store: () => Promise<void>): Promise<unknown> {
    sharedScope.runInAsyncScope(() => {
      store().then(
        () => this.stored(call),
        (error: unknown) => call.fail(error),
      );
    });
    return call.promise;
  }

  private createJob(
    { plan: { call, method, settings }, isCast, address }: CallRequest,
    packed: PackedCall,
    trace: Terms['trace'],
  ): NewJob {
    const { node } = this.inbox;
    const serial = this.inbox.nextSerial();
    const wantsReply = !isCast || call?.signal !== undefined || call?.onProgress !== undefined;
    const asked = call && termsOf(address ? { ...call, key: undefined } : call);
    const terms = trace ? { ...asked, trace } : asked;
    const at = call?.at ?? (call?.delay ? Date.now() + call.delay : undefined);
    const data: StoredCall = {
      v: versionFor(packed, address),
      args: packed.args,
      ...(terms && { terms: pack(terms) }),
      serial,
      ...(wantsReply && { replyTo: node }),
      ...address,
      ...(address && at !== undefined && { isTimer: true }),
    };
    const id = call?.id === undefined ? callId(node, serial) : storedId(call.id);
    return { id, method: method.name, data, priority: settings.priority, at };
  }

  private stored(call: Call): void {
    call.state = 'stored';
    if (call.cancellation) return void this.takeBack(call, call.cancellation.reason);
    if (call.isSettled) return;
    if (call.ticket === undefined) return call.succeed(undefined);
    this.auditOf(call).add(call);
    if (!call.isCast) return;
    // A cast with a signal or `onProgress` is followed to its end, as it is in one process.
    call.resolve(undefined);
    const { method, id } = call.job;
    call.reject = (error) =>
      this.child.emit('failed', { method, id: call.options?.id ?? id, error });
  }

  private readonly settled = (call: Call): void => {
    if (call.state === 'waiting') this.outbox.delete(call);
    if (call.ticket !== undefined) this.inbox.forget(call.ticket);
    if (call.options?.signal) this.signals.delete(call.options.signal, call);
    this.audit.delete(call);
    this.othersAudit.delete(call);
    this.calls.delete(call);
    if (this.hasCalls) return;
    releaseProcess();
    this.checkIdle();
  };

  private auditOf(call: Call): Audit {
    return call.role === 'maker' ? this.audit : this.othersAudit;
  }

  private cancel(call: Call, reason: unknown): void {
    call.cancellation = { reason };
    if (call.state === 'stored') void this.takeBack(call, reason);
    call.fail(reason);
  }

  private async takeBack(call: Call, reason: unknown): Promise<void> {
    this.takingBack++;
    holdProcess();
    await this.ids.takeBack(call, reason);
    this.takingBack--;
    releaseProcess();
    this.checkIdle();
  }

  private checkIdle(): void {
    if (this.isIdle) this.listener.idle();
  }
}

function termsOf(call: CallSettings): Terms {
  const deadline = Date.now() + deadlineOf(call);
  return {
    ...(call.id !== undefined && { id: call.id }),
    ...(call.attempt && { attempt: call.attempt }),
    ...(deadline !== Infinity && { deadline }),
    ...(call.key !== undefined && { key: call.key }),
    ...(call.signal && { abortable: true }),
    ...(call.onProgress && { progress: true }),
  };
}
