import type { Awaitable, Outlook } from '../../base/outlook.js';
import type { Job } from '../../pool/job.js';
import type { MemberClass } from './classes.js';
import { MemberSlot, type Group } from './group.js';

export interface NamedSlotSupervisor {
  /** Makes it a member, to be started for this call. */
  claim(slot: NamedSlot, job: Job | undefined): void;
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
  /** Its calls with a `delay`, and some whose delay is over. */
  private timers: Job[] | undefined = undefined;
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

  follow(older: NamedSlot | undefined): void {
    this.older = older;
    this.obstacle = older && endOf(older);
    if (older) older.newer = this;
  }

  override start(): void {
    if (this.older !== undefined) return;
    if (this.isUnclaimed) {
      if (this.waiting === 0) return;
      this.supervisor.claim(this, this.queue!.peek());
    }
    super.start();
  }

  override unpinned(): void {
    this.timers = undefined;
    super.unpinned();
    // The calls that it was made for have been withdrawn.
    if (this.starter && this.state === 'vacant') this.supervisor.remove(this);
  }

  addTimer(job: Job): void {
    if ((this.timers?.length ?? 0) > this.sweepAt) {
      this.timers = this.pendingTimers();
      this.sweepAt = 2 * this.timers.length;
    }
    (this.timers ??= []).push(job);
  }

  /** Hands the calls that are not due yet to whichever member the key has by then. */
  passTimersOn(successor: () => NamedSlot): void {
    const timers = this.pendingTimers();
    this.timers = undefined;
    if (timers.length === 0) return;
    const next = successor();
    for (const job of timers) {
      pinTo(next, job);
      next.addTimer(job);
    }
    this.pins -= timers.length;
    next.pins += timers.length;
  }

  private pendingTimers(): Job[] {
    return this.timers?.filter((job) => job.state === 'delayed') ?? [];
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
