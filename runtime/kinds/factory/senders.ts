import type { Child } from '../../app/child.js';
import { LocalSender, submit } from '../../clients/local-sender.js';
import type { JobStream } from '../../clients/stream.js';
import { checkCall, type CallSettings } from '../../options/call.js';
import type { CallOptions } from '../../options/types.js';
import { Destination } from '../../pool/destination.js';
import type { Job } from '../../pool/job.js';
import type { Plan } from '../../pool/plan.js';
import type { Method } from '../../wire/codec.js';
import { snapshotArgs } from './args.js';
import type { MemberClass } from './classes.js';
import type { MemberSlot } from './group.js';
import type { Address, NamedSupervisor } from './named-supervisor.js';

/** Sends calls to the methods of one class: to one member, if it is given. */
export class ClassSender extends LocalSender {
  constructor(
    child: Child,
    readonly memberClass: MemberClass,
    options: CallSettings | undefined,
    readonly member?: MemberSlot,
  ) {
    super(child, member, options);
  }

  override get methods(): readonly Method[] {
    return this.memberClass.methods;
  }

  override plan(method: number): Plan {
    return super.plan(this.memberClass.offset + method);
  }

  override with(options: CallOptions): this {
    const checked = checkCall(this.definition, options, this.options);
    return new ClassSender(this.child, this.memberClass, checked, this.member) as this;
  }
}

/** The pin of a call to a key, until it is submitted. */
const UNPLACED = /* @__PURE__ */ new Destination(0);

/** Sends calls to whichever member a key has when each is made. It holds on to none. */
export class KeySender extends ClassSender implements Address {
  constructor(
    child: Child,
    memberClass: MemberClass,
    options: CallSettings | undefined,
    readonly key: string,
    readonly args: unknown,
  ) {
    super(child, memberClass, options);
  }

  override call(method: number, args: unknown[]): Promise<unknown> {
    return this.send(method, args, false);
  }

  override cast(method: number, args: unknown[]): Promise<unknown> {
    return this.send(method, args, true);
  }

  override stream(method: number, args: unknown[]): AsyncIterable<unknown> {
    const Stream = this.child.supervisor.tree.streams as typeof JobStream;
    return new Stream(() => ({
      pool: this.pool,
      job: this.createJob(method, args),
      beforeSubmit: (job) => this.place(job),
    }));
  }

  override with(options: CallOptions): this {
    const checked = checkCall(this.definition, options, this.options);
    return new KeySender(this.child, this.memberClass, checked, this.key, this.args) as this;
  }

  /** For `$map`, which is to keep one member busy. */
  override destination(): Destination {
    return new Destination(this.pool.settings.concurrency);
  }

  override createJob(method: number, args: unknown[]): Job {
    return this.pool.createJob(this.plan(method), args, UNPLACED);
  }

  snapshotArgs(): unknown {
    return snapshotArgs(this.pool, this.args, 'for');
  }

  private send(method: number, args: unknown[], isCast: boolean): Promise<unknown> {
    try {
      const job = this.createJob(method, args);
      job.isCast = isCast;
      this.place(job);
      return submit(this.pool, job);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  private place(job: Job): void {
    (this.pool.supervisor as NamedSupervisor).place(job, this);
  }
}
