import type { Awaitable, Outlook } from '../../base/outlook.js';
import type { Job } from '../../pool/job.js';
import type { MemberClass } from './classes.js';
import { MemberSlot, type Group } from './group.js';

export interface NamedSlotSupervisor {
  /** Makes it a member, to be started with these arguments. */
  claim(slot: NamedSlot, args: unknown): void;
}

/** Any waiting call may come to start a member, with the `args` that `for` was given. */
interface NotedCall {
  readonly job: Job;
  readonly args: unknown;
}

/**
 * Where the calls for one key wait, and the member that they start. It is in no group until a call
 * is due, and does not start before the `older` one, which is stopping, has gone.
 */
export class NamedSlot extends MemberSlot {
  declare readonly supervisor: MemberSlot['supervisor'] & NamedSlotSupervisor;
  declare readonly memberClass: MemberClass;
  declare args: unknown;
  older: NamedSlot | undefined = undefined;
  newer: NamedSlot | undefined = undefined;
  /** Its calls that have `args` or a delay, and some that have ended. */
  private calls: NotedCall[] | undefined = undefined;
  private sweepAt = 0;

  constructor(
    supervisor: NamedSlot['supervisor'],
    group: Group,
    index: number,
    memberClass: MemberClass,
    readonly key: string,
  ) {
    super(supervisor, group, index, undefined, memberClass);
    this.group = undefined;
  }

  override get handle(): string {
    return `${this.supervisor.idPrefix}n${this.index}`;
  }

  override get id(): string {
    return this.key;
  }

  override get identity(): string {
    return `key ${super.identity}`;
  }

  /** A call that it must finish before it can go is not to wait behind one to its successor. */
  override get keyScope(): string {
    return this.handle;
  }

  override get label(): string {
    const owner = [this.supervisor.name, this.memberClass.name].filter(Boolean).join('.');
    return `Member ${JSON.stringify(this.key)} of ${owner}`;
  }

  /** No call to it has come due yet. */
  get isUnclaimed(): boolean {
    return this.group === undefined && this.refusal === undefined;
  }

  /** Whether a call is waiting that is not a timer. */
  get hasCallsDue(): boolean {
    return this.pins > this.pendingTimers().length;
  }

  /** Those of the call that is first in line. */
  get nextArgs(): unknown {
    const next = this.queue?.peek();
    return this.calls?.find(({ job }) => job === next)?.args;
  }

  follow(older: NamedSlot | undefined): void {
    this.older = older;
    this.obstacle = older && endOf(older);
    if (older) older.newer = this;
  }

  override start(): void {
    if (this.older !== undefined) return;
    if (this.isUnclaimed) {
      if (this.waiting === 0) return;
      this.supervisor.claim(this, this.nextArgs);
    }
    super.start();
  }

  override unpinned(): void {
    this.calls = undefined;
    super.unpinned();
    // The calls that it was made for have been withdrawn.
    if (this.starter && this.state === 'vacant') this.supervisor.remove(this);
  }

  note(call: NotedCall): void {
    if (this.calls === undefined) return void (this.calls = [call]);
    if (this.calls.length > this.sweepAt) {
      this.calls = this.calls.filter(({ job }) => job.state !== 'done');
      this.sweepAt = 2 * this.calls.length;
    }
    this.calls.push(call);
  }

  /** Hands the calls that are not due yet to whichever member the key has by then. */
  passTimersOn(successor: () => NamedSlot): void {
    const timers = this.pendingTimers();
    if (timers.length === 0) return;
    const next = successor();
    for (const timer of timers) {
      pinTo(next, timer.job);
      next.note(timer);
    }
    this.pins -= timers.length;
    next.pins += timers.length;
  }

  /** One that has its place in a key's order has come due, and waits for that key's rate limit. */
  private pendingTimers(): NotedCall[] {
    return (
      this.calls?.filter(
        ({ job }) => job.state === 'delayed' && job.pin === this && !job.extra?.keyQueue,
      ) ?? []
    );
  }
}

/** A call to a key learns its member after it was made, but before it is in any queue. */
export function pinTo(slot: NamedSlot, job: { pin: Job['pin'] }): void {
  job.pin = slot;
}

/** A member that is stopping goes once its work has ended or, under `stopGroup`, all of its group's. */
function endOf(member: NamedSlot): Awaitable {
  return {
    canEnd: (outlook: Outlook) =>
      outlook.canEnd(member.obstacle) &&
      (member.group?.slots ?? [member]).every((slot) => outlook.countStuck(slot.waiters) === 0),
  };
}
