import { RestartBudget } from '../../pool/restart-budget.js';
import type { StopReason } from '../../base/context.js';
import { PoolgenError } from '../../base/errors.js';
import { createHost } from '../../hosts/create-host.js';
import type { Host } from '../../hosts/host.js';
import { Crew, type Fault } from '../../pool/crew.js';
import type { Pool } from '../../pool/pool.js';
import { Slot } from '../../pool/slot.js';
import { Group, MemberSlot } from './group.js';

/** A crew whose slots come and go. They share a few hosts, and each has its own restart budget. */
export class FactoryCrew extends Crew {
  override readonly hasOwnHosts = false;
  /** The members that have started and are not stopping, by id. */
  readonly members = new Map<string, MemberSlot>();
  readonly groups = new Map<string, Group>();
  /** Groups that are finishing their calls. Their names are free again. */
  private readonly closing = new Set<Group>();
  private readonly tombstone: Slot;
  private hosts: Host[] = [];
  private nextIndex = 0;

  constructor(
    pool: Pool,
    private readonly hostCount: number,
  ) {
    super(pool);
    this.tombstone = new Slot(this, undefined, -1, undefined);
    this.tombstone.rest('gone');
  }

  teams(): Group[] {
    return [...this.groups.values(), ...this.closing];
  }

  teamFor(): never {
    throw new PoolgenError('POOLGEN_BAD_CONFIG', 'A call to a factory needs a member or a group');
  }

  /** For a call. A group that does not exist is an empty one, until that call has ended. */
  groupNamed(name: string): Group {
    return this.groups.get(name) ?? new Group(this.pool, name, this.forget);
  }

  /** Resolves once the member's `onInit` has run. */
  async add(name: string, args: unknown): Promise<MemberSlot> {
    const group = this.groupNamed(name);
    this.groups.set(name, group);
    const member = new MemberSlot(this, group, this.nextIndex++, args);
    member.position = group.slots.length;
    this.enlist(member, member.position);
    const started = member.starter!.wait();
    // Otherwise the pool is loading or restarting, and starts it along with the others.
    if (this.pool.isRunning) member.start();
    await started;
    return member;
  }

  async stopMember(member: MemberSlot): Promise<void> {
    const { group } = member;
    // Calls that were made to the group must not be left with nobody to run them.
    if (member.team && group.present === 1 && group.pins > 0) return this.stopGroup(group);
    this.refuseCalls(member);
    this.detach(member);
    this.pool.intake.reroute(member);
    await member.dismiss('stop');
  }

  async stopGroup(group: Group): Promise<void> {
    const members = group.slots.filter((slot) => slot !== this.tombstone) as MemberSlot[];
    this.forget(group);
    this.closing.add(group);
    for (const member of members) this.refuseCalls(member);
    await group.whenDrained();
    await Promise.all(members.reverse().map((member) => this.stopMember(member)));
    this.closing.delete(group);
  }

  override async suspend(reason: StopReason): Promise<void> {
    await super.suspend(reason);
    if (reason === 'stop') for (const slot of this.slots) this.remove(slot);
  }

  override hostFor(): Host {
    const hosts = (this.hosts = this.hosts.filter((host) => !host.isEnding));
    if (hosts.length < this.hostCount) hosts.push(createHost(this.pool, Infinity));
    return hosts.reduce((best, host) => (host.population < best.population ? host : best));
  }

  override ready(slot: Slot): void {
    const member = slot as MemberSlot;
    if (member.starter && !member.refusal) {
      this.members.set(member.id, member);
      member.group.members.add(member);
    }
    member.starter?.open();
    member.starter = undefined;
    super.ready(slot);
  }

  override remove(slot: Slot, cause?: Error): void {
    const member = slot as MemberSlot;
    this.refuseCalls(member);
    super.remove(slot, cause);
    member.starter?.fail(member.refusal!());
  }

  protected staff(): void {
    for (const slot of this.slots) if (slot.state === 'vacant') slot.start();
  }

  protected override detach(slot: Slot): void {
    if (slot.team === undefined) return;
    super.detach(slot);
    (slot as MemberSlot).group.unlist(slot as MemberSlot, this.tombstone);
  }

  protected override faulted(slot: Slot, fault: Fault): void {
    // Whoever starts a member hears that it failed, and decides whether to try again.
    if ((slot as MemberSlot).starter) this.remove(slot, fault.error);
    else super.faulted(slot, fault);
  }

  protected override budgetOf(slot: Slot): RestartBudget {
    return ((slot as MemberSlot).budget ??= new RestartBudget(this.pool.settings.supervisor));
  }

  /** Escalating would restart every member, and cost the others their state. */
  protected override exhausted(slot: Slot, { error }: Fault): void {
    this.pool.child.emit('gaveUp', { error, member: (slot as MemberSlot).id });
    this.remove(slot, error);
  }

  private refuseCalls(member: MemberSlot): void {
    member.refusal ??= () => new PoolgenError('POOLGEN_STOPPED', `${member.label} has stopped`);
    this.members.delete(member.id);
    member.group.members.delete(member);
  }

  private readonly forget = (group: Group): void => {
    if (this.groups.get(group.name) === group) this.groups.delete(group.name);
  };
}
