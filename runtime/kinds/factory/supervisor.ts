import { currentCaller } from '../../base/caller.js';
import type { Fault } from '../../pool/exits.js';
import type { Job } from '../../pool/job.js';
import { PoolSupervisor, type SupervisorParts } from '../../pool/supervisor.js';
import { RestartBudget } from '../../pool/restart-budget.js';
import type { StopReason } from '../../base/context.js';
import { PoolgenError } from '../../base/errors.js';
import type { Host } from '../../hosts/host.js';
import { Slot } from '../../pool/slot.js';
import type { MemberClass } from './classes.js';
import { Group, memberBehind, MemberSlot } from './group.js';
import { SharedHosts } from './shared-hosts.js';

/** Members come and go. They share a few hosts, and each has its own restart budget. */
export class FactorySupervisor extends PoolSupervisor {
  readonly idPrefix: string;
  /** The members that have started and are not stopping, by handle. */
  readonly members = new Map<string, MemberSlot>();
  readonly byName = new Map<string, Group>();
  private readonly stopping = new Map<string, MemberSlot>();
  /** Groups that are finishing their calls. Their names are free again. */
  private readonly closing = new Set<Group>();
  private readonly tombstone: Slot;
  private readonly hosts: SharedHosts;
  protected nextIndex = 0;

  constructor(parts: SupervisorParts) {
    super(parts);
    this.idPrefix = parts.idPrefix;
    this.hosts = new SharedHosts(parts);
    this.tombstone = new Slot(this, undefined, -1, undefined);
    this.tombstone.rest('gone');
  }

  groups(): Group[] {
    return [...this.byName.values(), ...this.closing];
  }

  groupFor(): never {
    throw new PoolgenError('POOLGEN_BAD_CONFIG', 'A call to a factory needs a member or a group');
  }

  /** For a call. A group that does not exist is an empty one, until that call has ended. */
  groupNamed(name: string): Group {
    const own = this.closing.size > 0 ? memberBehind(currentCaller(), this)?.memberOf : undefined;
    return own?.name === name ? own : this.openGroup(name);
  }

  /** A member that takes the present caller's calls. */
  find(handle: string): MemberSlot | undefined {
    const stopping = this.stopping.get(handle);
    return stopping?.stillServes(currentCaller()) ? stopping : this.members.get(handle);
  }

  /** The member's `starter` opens once its `onInit` has run. */
  add(name: string, args: unknown, memberClass?: MemberClass): MemberSlot {
    const member = new MemberSlot(this, this.openGroup(name), this.nextIndex++, args, memberClass);
    this.join(member);
    // Otherwise the pool is loading or restarting, and starts it along with the others.
    if (this.lifecycle.isRunning) member.start();
    return member;
  }

  async stopMember(member: MemberSlot): Promise<void> {
    const group = member.memberOf;
    // Calls that were made to the group must not be left with nobody to run them.
    if (member.group && group.present === 1 && group.pins > 0) return this.stopGroup(group);
    this.refuseCalls(member);
    this.detach(member);
    this.queues.reroute(member);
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
    const suspended = super.suspend(reason);
    if (reason === 'stop') for (const slot of [...this.slots]) void slot.dismiss('stop');
    await suspended;
  }

  override abandon(error: Error): void {
    super.abandon(error);
    for (const slot of this.slots) (slot as MemberSlot).starter?.fail(error);
  }

  override hostFor(): Host<Job> {
    return this.hosts.pick();
  }

  override ready(slot: Slot): void {
    const member = slot as MemberSlot;
    if (member.starter && !member.refusal) {
      this.members.set(member.handle, member);
      member.memberOf.members.add(member);
    }
    member.starter?.open();
    member.starter = undefined;
    super.ready(slot);
  }

  override remove(slot: Slot, cause?: Error): void {
    const member = slot as MemberSlot;
    this.refuseCalls(member);
    this.stopping.delete(member.handle);
    super.remove(slot, cause);
    member.starter?.fail(member.refusal!());
  }

  protected staff(): void {
    for (const slot of this.slots) if (slot.state === 'vacant') slot.start();
  }

  protected override detach(slot: Slot): void {
    if (slot.group === undefined) return;
    super.detach(slot);
    (slot as MemberSlot).memberOf.unlist(slot as MemberSlot, this.tombstone);
  }

  protected override faulted(slot: Slot, fault: Fault): void {
    // Whoever starts a member hears that it failed, and decides whether to try again.
    if ((slot as MemberSlot).starter) this.remove(slot, fault.error);
    else super.faulted(slot, fault);
  }

  protected override budgetOf(slot: Slot): RestartBudget {
    return ((slot as MemberSlot).budget ??= new RestartBudget(this.settings.supervisor));
  }

  /** Escalating would restart every member, and cost the others their state. */
  protected override exhausted(slot: Slot, { error }: Fault): void {
    this.emit('gaveUp', { error, ...slot.memberNames });
    this.remove(slot, error);
  }

  /** Puts a new member into its group. */
  protected join(member: MemberSlot): void {
    const group = (member.group = member.memberOf);
    this.byName.set(group.name, group);
    member.position = group.slots.length;
    this.enlist(member, member.position);
  }

  protected openGroup(name: string): Group {
    return this.byName.get(name) ?? new Group(this.name, name, this.forget);
  }

  protected refuseCalls(member: MemberSlot): void {
    member.refusal ??= () => new PoolgenError('POOLGEN_STOPPED', `${member.label} has stopped`);
    if (this.members.delete(member.handle)) this.stopping.set(member.handle, member);
    member.memberOf.members.delete(member);
  }

  private readonly forget = (group: Group): void => {
    if (this.byName.get(group.name) === group) this.byName.delete(group.name);
  };
}
