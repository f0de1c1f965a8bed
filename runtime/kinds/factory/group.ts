import type { Caller } from '../../base/caller.js';
import { WorkerGroup } from '../../pool/worker-group.js';
import type { MemberNames, WorkerEvent } from '../../base/events.js';
import type { RestartBudget } from '../../pool/restart-budget.js';
import { PoolgenError } from '../../base/errors.js';
import { Latch } from '../../base/latch.js';
import { Slot, type SlotSupervisor } from '../../pool/slot.js';
import type { Opening } from '../../wire/messages.js';
import type { MemberClass } from './classes.js';

export class MemberSlot extends Slot {
  declare readonly supervisor: SlotSupervisor & { readonly idPrefix: string };
  /** Its place in its group's `slots`. */
  position = 0;
  client: object | undefined = undefined;
  /** Made at its first crash. */
  budget: RestartBudget | undefined = undefined;
  /** Whoever waits for its first start. */
  starter: Latch | undefined = new Latch();

  constructor(
    supervisor: SlotSupervisor & { readonly idPrefix: string },
    public memberOf: Group,
    index: number,
    args: unknown,
    readonly memberClass?: MemberClass,
  ) {
    super(supervisor, memberOf, index, args);
  }

  /** No other member has it, or ever will. */
  get handle(): string {
    return `${this.supervisor.idPrefix}m${this.index}`;
  }

  get id(): string {
    return this.handle;
  }

  /** The same for every member that one class has for one key, and for no other. */
  get identity(): string {
    return `${this.memberClass?.index ?? 0} ${this.id}`;
  }

  override get label(): string {
    return `Member ${this.id} of ${this.supervisor.name}`;
  }

  override get memberNames(): MemberNames {
    const memberClass = this.memberClass?.name;
    return { member: this.id, ...(memberClass && { memberClass }) };
  }

  override get event(): Omit<WorkerEvent, 'name'> {
    return { worker: this.index, ...this.memberNames };
  }

  /** Members that are stopping still serve one another's jobs, for as long as they have their state. */
  override stillServes(caller: Caller | undefined): boolean {
    const isWhole = !this.isGone && this.intent !== 'stop';
    return isWhole && memberBehind(caller, this.supervisor)?.refusal !== undefined;
  }

  override unpinned(): void {
    super.unpinned();
    this.memberOf.checkDrained();
  }

  protected override opening(): Omit<Opening, 'type' | 'seat'> {
    return { ...super.opening(), id: this.id, classIndex: this.memberClass?.index ?? 0 };
  }
}

/** The member of this factory whose job or hook makes the call, if one does. */
export function memberBehind(
  caller: Caller | undefined,
  supervisor: object,
): MemberSlot | undefined {
  const slot = caller?.waiter && caller.worker?.slot;
  return slot instanceof MemberSlot && slot.supervisor === supervisor ? slot : undefined;
}

/** The members that share a group name. */
export class Group extends WorkerGroup {
  /** The members that have started and are not stopping. */
  readonly members = new Set<MemberSlot>();
  private readonly drained = new Latch();
  /** While it drains, the members that had calls at the last look. */
  private busy: Slot[] | undefined;

  /** `onUnused` is called when it has neither members nor calls. */
  constructor(
    poolName: string,
    readonly name: string,
    private readonly onUnused: (group: Group) => void,
  ) {
    super(poolName);
  }

  /** Takes a member out of routing in constant time, on average, and keeps the others in order. */
  unlist(member: MemberSlot, tombstone: Slot): void {
    this.slots[member.position] = tombstone;
    if (this.present === 0 && this.pins === 0) this.onUnused(this);
    if (this.present * 2 > this.slots.length) return;
    this.slots = this.slots.filter((slot) => slot !== tombstone);
    this.slots.forEach((slot, position) => ((slot as MemberSlot).position = position));
    this.turn = -1;
  }

  /** Resolves once the calls made to the group and to its members have ended. */
  whenDrained(): Promise<void> {
    const drained = this.drained.wait();
    this.busy ??= [];
    this.checkDrained();
    return drained;
  }

  checkDrained(): void {
    if (this.busy === undefined) return;
    while (this.busy.at(-1)?.pins === 0) this.busy.pop();
    // A job that was finishing may have called a member that was idle.
    if (this.busy.length === 0) this.busy = this.slots.filter((slot) => slot.pins > 0);
    if (this.busy.length > 0 || this.pins > 0) return;
    this.busy = undefined;
    this.drained.open();
  }

  override unpinned(): void {
    this.checkDrained();
    if (this.present === 0) this.onUnused(this);
  }

  override emptyError(): PoolgenError {
    if (this.lastLoss) return super.emptyError();
    const message = `The group ${JSON.stringify(this.name)} of ${this.poolName} has no members`;
    return new PoolgenError('POOLGEN_NO_WORKER_FREE', message);
  }
}
