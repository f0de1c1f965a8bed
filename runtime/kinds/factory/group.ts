import type { WorkerEvent } from '../../base/events.js';
import type { RestartBudget } from '../../pool/restart-budget.js';
import { PoolgenError } from '../../base/errors.js';
import type { Crew } from '../../pool/crew.js';
import { Latch } from '../../base/latch.js';
import type { Pool } from '../../pool/pool.js';
import { Slot } from '../../pool/slot.js';
import { Team } from '../../pool/team.js';

export class MemberSlot extends Slot {
  /** Its place in its group's `slots`. */
  position = 0;
  client: object | undefined = undefined;
  /** Made at its first crash. */
  budget: RestartBudget | undefined = undefined;
  /** Whoever waits for its first start. */
  starter: Latch | undefined = new Latch();

  constructor(
    crew: Crew,
    readonly group: Group,
    index: number,
    args: unknown,
  ) {
    super(crew, group, index, args);
  }

  get id(): string {
    return `${this.crew.pool.idPrefix}m${this.index}`;
  }

  override get label(): string {
    return `Member ${this.id} of ${this.crew.pool.name}`;
  }

  override get event(): Omit<WorkerEvent, 'name'> {
    return { worker: this.index, member: this.id };
  }
}

/** The members that share a group name, as a team that calls are routed over. */
export class Group extends Team {
  /** The members that have started and are not stopping. */
  readonly members = new Set<MemberSlot>();
  private readonly drained = new Latch();

  /** `onUnused` is called when it has neither members nor calls. */
  constructor(
    pool: Pool,
    readonly name: string,
    private readonly onUnused: (group: Group) => void,
  ) {
    super(pool);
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

  /** Resolves once the calls made to the group as a whole have ended. */
  whenDrained(): Promise<void> {
    return this.pins === 0 ? Promise.resolve() : this.drained.wait();
  }

  override unpinned(): void {
    this.drained.open();
    if (this.present === 0) this.onUnused(this);
  }

  override emptyError(): PoolgenError {
    if (this.lastLoss) return super.emptyError();
    const message = `The group ${JSON.stringify(this.name)} of ${this.pool.name} has no members`;
    return new PoolgenError('POOLGEN_NO_WORKER_FREE', message);
  }
}
