import { currentCaller } from '../../base/caller.js';
import { Latch } from '../../base/latch.js';
import { delayOf } from '../../options/call.js';
import type { Job } from '../../pool/job.js';
import type { Slot } from '../../pool/slot.js';
import { mergeArgs } from './args.js';
import type { MemberClass } from './classes.js';
import { memberBehind, type MemberSlot } from './group.js';
import { NamedSlot, pinTo, type NamedSlotSupervisor } from './named-slot.js';
import { FactorySupervisor } from './supervisor.js';

export const DEFAULT_GROUP = 'default';

/** What `for` was given. */
export interface Address {
  readonly memberClass: MemberClass;
  readonly key: string;
  readonly args: unknown;
  /** The arguments as they are now. Throws if they cannot be sent. */
  snapshotArgs(): unknown;
}

/** A factory's supervisor that also keeps one member for each key that has been called. */
export class NamedSupervisor extends FactorySupervisor implements NamedSlotSupervisor {
  /** By class and key, the newest slot. */
  private readonly byKey: Map<string, NamedSlot>[] = [];

  /** Pins a call that is about to be submitted to the member for its key. */
  place(job: Job, address: Address): void {
    const { memberClass, key } = address;
    const isTimer = job.plan.call !== undefined && delayOf(job.plan.call) > 0;
    const found = isTimer ? undefined : this.serving(memberClass, key);
    const isClaimed = found !== undefined && !found.isUnclaimed;
    const args = isClaimed || address.args === undefined ? address.args : address.snapshotArgs();
    const slot = found ?? this.open(memberClass, key);
    pinTo(slot, job);
    if (isTimer || args !== undefined) slot.note({ job, args });
    if (!isTimer && !isClaimed) this.claim(slot, args);
  }

  claim(slot: NamedSlot, args: unknown): void {
    slot.args = mergeArgs(this.settings.args, args);
    slot.memberOf = this.openGroup(DEFAULT_GROUP);
    this.join(slot);
  }

  /** The member for a key, if it has started and takes the present caller's calls. */
  findKey(memberClass: MemberClass, key: string): MemberSlot | undefined {
    const slot = this.serving(memberClass, key);
    return slot && this.find(slot.handle);
  }

  async stopKey(memberClass: MemberClass, key: string): Promise<void> {
    // The older ones are stopping already. They have gone first, unless the newer had no call to run.
    for (let slot = this.keysOf(memberClass).get(key); slot; slot = slot.older) {
      if (!slot.isUnclaimed) await this.stopMember(slot);
    }
  }

  override remove(slot: Slot, cause?: Error): void {
    if (!(slot instanceof NamedSlot)) return super.remove(slot, cause);
    // Calls that wait for a first start that has failed are to hear of that.
    if (!slot.starter && slot.hasCallsDue) return this.renew(slot);
    this.refuseCalls(slot);
    this.unlink(slot);
    super.remove(slot, cause);
  }

  protected override refuseCalls(member: MemberSlot): void {
    super.refuseCalls(member);
    if (!(member instanceof NamedSlot)) return;
    member.passTimersOn(() => this.open(member.memberClass, member.key));
  }

  private keysOf({ index }: MemberClass): Map<string, NamedSlot> {
    return (this.byKey[index] ??= new Map());
  }

  private serving(memberClass: MemberClass, key: string): NamedSlot | undefined {
    const newest = this.keysOf(memberClass).get(key);
    if (newest === undefined || (!newest.older && !newest.refusal)) return newest;
    const caller = currentCaller();
    if (memberBehind(caller, this)) {
      let oldest = newest;
      while (oldest.older) oldest = oldest.older;
      if (oldest.stillServes(caller)) return oldest;
    }
    return newest.refusal ? undefined : newest;
  }

  /** The slot that takes new calls for a key. */
  private open(memberClass: MemberClass, key: string): NamedSlot {
    const keys = this.keysOf(memberClass);
    const newest = keys.get(key);
    if (newest !== undefined && newest.refusal === undefined) return newest;
    const group = this.openGroup(DEFAULT_GROUP);
    const slot = new NamedSlot(this, group, this.nextIndex++, memberClass, key);
    slot.follow(newest);
    keys.set(key, slot);
    this.slots.add(slot);
    return slot;
  }

  /** The member has ended by itself. A fresh one takes its place, so its calls keep their order. */
  private renew(slot: NamedSlot): void {
    this.members.delete(slot.handle);
    slot.memberOf.members.delete(slot);
    slot.starter = new Latch();
    slot.budget = undefined;
    slot.failedStarts = slot.restarts = 0;
    slot.args = mergeArgs(this.settings.args, slot.nextArgs);
    slot.rest('vacant');
  }

  private unlink(slot: NamedSlot): void {
    const { older, newer, memberClass, key } = slot;
    // A client that is kept must not keep all the members that followed its own.
    slot.newer = undefined;
    if (older) older.newer = undefined;
    if (newer) {
      newer.follow(older);
      this.queues.touch(newer);
    } else if (older) {
      this.keysOf(memberClass).set(key, older);
    } else {
      this.keysOf(memberClass).delete(key);
    }
  }
}
