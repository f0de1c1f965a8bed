import { TimeLimit } from '../../base/time-limit.js';
import { assertNotCancelled, deadlineError, deadlineOf, delayOf } from '../../options/call.js';
import type { CallSettings } from '../../options/call.js';
import type { Plan } from '../../pool/plan.js';
import { declaredAs, type Rules } from '../../wire/payload.js';
import { sharedScope } from '../../base/caller.js';
import type { Child } from '../../app/child.js';
import { holdProcess, releaseProcess } from '../../base/keep-alive.js';
import { SignalWatch } from '../../base/signal-watch.js';
import { pack, packAs, packThrown, storedId, VERSION } from '../format.js';
import type { StoredCall, Terms } from '../format.js';
import { ignore } from '../link/session.js';
import { handleOf, type NewJob, type StoredQueue } from '../stored-queue.js';
import { Audit } from './audit.js';
import { Call } from './call.js';
import type { Inbox } from './inbox.js';
import { Outbox } from './outbox.js';

const AUDIT_EVERY_MS = 2000;
/** A call with an id may be a duplicate, and then the audit is its only way to the outcome. */
const AUDIT_IDS_EVERY_MS = 100;

/** One declaration's calls from this node. */
export class Producer {
  private readonly calls = new Set<Call>();
  private readonly signals = new SignalWatch<Call>((call, reason) => this.cancel(call, reason));
  private readonly outbox: Outbox;
  private readonly audit: Audit;
  private readonly idAudit: Audit;
  private takingBack = 0;

  constructor(
    private readonly child: Child,
    private readonly rules: Rules,
    private readonly queue: StoredQueue,
    private readonly inbox: Inbox,
    private readonly onIdle: () => void,
  ) {
    const listener = { stored: (call: Call) => this.stored(call), emptied: () => this.checkIdle() };
    this.outbox = new Outbox(child, queue, inbox, listener);
    this.audit = new Audit(queue, inbox, AUDIT_EVERY_MS);
    this.idAudit = new Audit(queue, inbox, AUDIT_IDS_EVERY_MS);
  }

  get hasCalls(): boolean {
    return this.calls.size > 0;
  }

  get isIdle(): boolean {
    return !this.hasCalls && this.takingBack === 0 && !this.outbox.isSending;
  }

  /** Throws if the call cannot be made. */
  submit(plan: Plan, args: unknown[], isCast: boolean, trace?: Terms['trace']): Promise<unknown> {
    const options = plan.call;
    const name = `${this.child.name}.${plan.method.name}`;
    if (options) assertNotCancelled(options, name);
    const { rules } = this;
    // A batcher's codec is for a whole batch, of which these arguments are the items.
    const path = this.child.kind === 'batcher' ? [0] : [];
    const declared = declaredAs(args, plan.method.args, ...path);
    const packed = packAs(`An argument of ${name}`, declared, rules);
    const job = this.createJob(plan, packed, isCast, trace);
    const call = new Call(job, options, isCast, this.settled);
    if (this.calls.add(call).size === 1) holdProcess();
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

  /** See `Outbox.clear`. */
  clear(error: Error, clearStored: () => Promise<number>): Promise<number> {
    return this.outbox.clear(error, clearStored);
  }

  /** Rejects every call. Jobs that are stored stay stored. */
  abandon(error: Error): void {
    for (const call of [...this.calls]) call.fail(error);
  }

  private createJob(
    { call, method, settings }: Plan,
    args: string,
    isCast: boolean,
    trace: Terms['trace'],
  ): NewJob {
    const { node } = this.inbox;
    const serial = this.inbox.nextSerial();
    const wantsReply = !isCast || call?.signal !== undefined || call?.onProgress !== undefined;
    const asked = call && termsOf(call);
    const terms = trace ? { ...asked, trace } : asked;
    const data: StoredCall = {
      v: VERSION,
      args,
      ...(terms && { terms: pack(terms) }),
      serial,
      ...(wantsReply && { replyTo: node }),
    };
    // Redis puts jobs that were handed back in the order of their ids.
    const id =
      call?.id === undefined
        ? `${node}-${serial.toString(36).padStart(7, '0')}`
        : storedId(call.id);
    const delay = call ? delayOf(call) : 0;
    const at = delay > 0 ? Date.now() + delay : undefined;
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
    this.auditOf(call).delete(call);
    this.calls.delete(call);
    if (this.hasCalls) return;
    releaseProcess();
    this.checkIdle();
  };

  private auditOf(call: Call): Audit {
    return call.options?.id === undefined ? this.audit : this.idAudit;
  }

  private cancel(call: Call, reason: unknown): void {
    call.cancellation = { reason };
    if (call.state === 'stored') void this.takeBack(call, reason);
    call.fail(reason);
  }

  /** Removes a job that waits, and leaves word for the node that holds one. */
  private async takeBack({ job }: Call, reason: unknown): Promise<void> {
    this.takingBack++;
    holdProcess();
    const aborted = packThrown(reason);
    const operation = this.queue.run(async (backend) => {
      const stored = await backend.getJobData(job.id);
      if (!stored || stored.finishedOn) return;
      const data = JSON.parse(stored.data) as StoredCall;
      // A duplicate does not end the job of the call that came first.
      if (data.replyTo !== job.data.replyTo || data.serial !== job.data.serial) return;
      if ((await backend.remove(job.id, false)) === 1) return;
      await backend.updateData(handleOf(job.id), { ...data, aborted });
    });
    // The caller has its answer. If the server cannot be told, the job runs.
    await operation.catch(ignore);
    this.takingBack--;
    releaseProcess();
    this.checkIdle();
  }

  private checkIdle(): void {
    if (this.isIdle) this.onIdle();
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
