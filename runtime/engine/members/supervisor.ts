import type { Host } from '../../hosts/host.js';
import type { MemberClass } from '../../kinds/factory/classes.js';
import { SharedHosts } from '../../kinds/factory/shared-hosts.js';
import type { Exit } from '../../pool/exits.js';
import type { Job } from '../../pool/job.js';
import type { Slot } from '../../pool/slot.js';
import { PoolSupervisor, type SupervisorParts } from '../../pool/supervisor.js';
import { classNameIn, type MemberAddress } from './address.js';
import { StoredSlot, type StoredSlotOwner } from './slot.js';

/** Instances that are kept for a next call, and without `hibernateAfter`, for how long. */
const MOST_IDLE = 2000;
const IDLE_MS = 60_000;
/** Calls that a node takes beyond those that have started, and how many may run. */
const MOST_UNSTARTED = 256;
const MOST_RUNNING = 10_000;
const RECOUNT_MS = 50;

export interface StoredMembersSpec {
  readonly classes: readonly MemberClass[];
  /** With no engine, where the members are stored, by line. */
  readonly records: Map<string, string> | undefined;
  failAttempt(job: Job, slot: Slot, error: unknown): void;
}

/**
 * The workers of a distributed factory. An instance starts when a call needs one, and may end at any
 * time, so there is nothing to restart and no budget: only a call's attempts are counted.
 */
export class StoredMembers extends PoolSupervisor implements StoredSlotOwner {
  private readonly byLine = new Map<string, StoredSlot>();
  /** Those with an instance, from the one that has worked longest ago. */
  private readonly awake = new Set<StoredSlot>();
  private readonly hosts = new SharedHosts(this.parts);
  private lastWorked: StoredSlot | undefined;
  private nextIndex = 0;
  private busy = { count: 0, countedAt: 0 };

  constructor(
    parts: SupervisorParts,
    private readonly spec: StoredMembersSpec,
  ) {
    super(parts);
  }

  /** A call that waits for another does not count, or enough of them could keep that from starting. */
  override get capacity(): number {
    const now = performance.now();
    if (now - this.busy.countedAt > RECOUNT_MS) {
      const running = this.parts.roster.running();
      const waiting = running.filter(({ extra }) => extra?.waits?.calls?.size).length;
      const count = waiting + Math.min(running.length - waiting, MOST_RUNNING - MOST_UNSTARTED);
      this.busy = { count, countedAt: now };
    }
    return MOST_UNSTARTED + this.busy.count;
  }

  classOf(line: string): MemberClass | undefined {
    const name = classNameIn(line);
    return this.spec.classes.find((each) => each.name === name);
  }

  find(line: string): StoredSlot | undefined {
    return this.byLine.get(line);
  }

  /** One that no job gets pinned to must be given to `removeIfUnused`. */
  slotFor(address: MemberAddress): StoredSlot {
    const { key } = address;
    let slot = this.byLine.get(key);
    if (slot) return slot;
    const record = this.spec.records?.get(key);
    slot = new StoredSlot(this, this.nextIndex++, this.classOf(key)!, address, record);
    this.byLine.set(key, slot);
    this.slots.add(slot);
    return slot;
  }

  erase(line: string): void {
    this.spec.records?.delete(line);
    this.byLine.get(line)?.refresh(undefined);
  }

  groups(): never[] {
    return [];
  }

  groupFor(): never {
    throw new Error('Every call to a stored member is pinned to it');
  }

  override working(): Slot[] {
    return [...this.slots];
  }

  override hostFor(): Host<Job> {
    return this.hosts.pick();
  }

  override idleLimit(): number {
    const { hibernateAfter } = this.settings;
    return hibernateAfter === Infinity ? IDLE_MS : hibernateAfter;
  }

  override ready(slot: Slot): void {
    if ((slot as StoredSlot).record !== undefined) this.emit('wake', slot.event);
    super.ready(slot);
  }

  renews({ intent, record, waiting }: StoredSlot): boolean {
    // With no record, it takes a call to say what the instance's `args` are.
    return this.lifecycle.isRunning && (waiting > 0 || (intent === 'recycle' && !!record));
  }

  worked(slot: StoredSlot): void {
    const { awake, spec } = this;
    if (slot.record === undefined) spec.records?.delete(slot.line);
    else spec.records?.set(slot.line, slot.record);
    if (slot === this.lastWorked && awake.has(slot)) return;
    awake.delete((this.lastWorked = slot));
    if (awake.add(slot).size <= MOST_IDLE) return;
    const [oldest] = awake;
    awake.delete(oldest!);
    if (oldest!.load === 0) oldest!.leave('hibernate');
  }

  override exited(slot: StoredSlot, exit: Exit): void {
    this.awake.delete(slot);
    if ('error' in exit) this.emit('crash', { ...slot.event, error: exit.error });
    else if (slot.intent === 'hibernate') this.emit('hibernate', slot.event);
    if (exit.kind === 'startFailed' && exit.isFinal && !this.hasLoaded) {
      this.exhausted(slot, exit);
    } else if (exit.kind === 'left' && this.renews(slot)) {
      slot.start();
    } else {
      slot.rest('vacant');
      const first = slot.queue?.peek();
      if (first && exit.kind === 'startFailed') this.spec.failAttempt(first, slot, exit.error);
    }
    this.queues.touch(slot);
    this.removeIfUnused(slot);
    this.checkReady();
  }

  removeIfUnused(slot: StoredSlot): void {
    if (slot.pins > 0 || !slot.isDormant) return;
    this.byLine.delete(slot.line);
    this.awake.delete(slot);
    this.remove(slot);
  }

  protected staff(): void {}
}
