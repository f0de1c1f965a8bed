import { availableParallelism } from 'node:os';
import { PoolgenError } from '../base/errors.js';
import type { SizeRange } from '../options/settings.js';
import { Slot } from './slot.js';
import { PoolSupervisor, type SupervisorParts } from './supervisor.js';
import { WorkerGroup } from './worker-group.js';

const DEFAULT_IDLE_AFTER_MS = 30_000;

export function sizeRange(size: number | SizeRange | undefined): Required<SizeRange> {
  const given = typeof size === 'object' ? size : { min: size, max: size };
  const cores = availableParallelism();
  const min = given.min ?? (typeof size === 'object' ? 0 : cores);
  const idleAfter = (given as SizeRange).idleAfter ?? DEFAULT_IDLE_AFTER_MS;
  return { min, max: given.max ?? Math.max(min, cores), idleAfter };
}

/**
 * Groups of interchangeable workers. Each has `max` slots at all times, so that routing is stable.
 * Those from `min` on are vacant until there is work for them.
 */
export abstract class SizedSupervisor extends PoolSupervisor {
  protected range: Required<SizeRange>;

  constructor(parts: SupervisorParts, size: number | SizeRange | undefined) {
    super(parts);
    this.range = sizeRange(size);
  }

  protected abstract createSlot(group: WorkerGroup, index: number): Slot;

  override working(): Slot[] {
    const slots = [...this.groups()].flatMap((group) => group.slots);
    return slots.filter(
      ({ state, index }) => state !== 'gone' && (state !== 'vacant' || index < this.range.min),
    );
  }

  /** Resolves once the surplus workers have finished their jobs and stopped. */
  async resize(size: number | SizeRange): Promise<void> {
    this.range = sizeRange(size);
    const leaving: Promise<void>[] = [];
    for (const group of this.groups()) {
      const surplus = group.slots.splice(this.range.max).filter((slot) => slot.state !== 'gone');
      group.turn = -1;
      this.fill(group);
      for (const slot of surplus) this.detach(slot);
      // Keys and turns fall differently now, so whatever has not started is routed afresh.
      for (const slot of [...group.slots, ...surplus]) {
        slot.host?.recall();
        this.queues.reroute(slot);
      }
      leaving.push(...surplus.map((slot) => slot.dismiss('shrink')));
      for (const slot of group.slots) slot.reconsider();
    }
    if (this.lifecycle.isRunning) this.staff();
    await Promise.all([...leaving, this.lifecycle.isRunning && this.whenReady()]);
  }

  /** For `$worker(index)`. */
  slotAt(index: number): Slot {
    const slots = [...this.groups()].flatMap((group) => group.slots);
    const slot = slots[index];
    if (slot) return slot;
    const message = `${this.name} has no worker ${index}. Its workers are 0 to ${slots.length - 1}`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }

  override idleLimit(slot: Slot): number {
    return Math.min(super.idleLimit(slot), this.shrinkLimit(slot));
  }

  override idled(slot: Slot): void {
    const hibernateAfter = super.idleLimit(slot);
    const shrinkAfter = this.shrinkLimit(slot);
    // A resize may have lifted the limit since the alarm was set.
    if (Math.min(shrinkAfter, hibernateAfter) === Infinity) return;
    slot.leave(shrinkAfter < hibernateAfter ? 'shrink' : 'hibernate');
  }

  override remove(slot: Slot, cause?: Error): void {
    const { group, index } = slot;
    // Above `min`, a worker that is not restarted leaves a place that demand may fill again.
    if (group && index >= this.range.min && slot.failedStarts === 0) slot.rest('vacant');
    else super.remove(slot, cause);
  }

  protected staff(): void {
    for (const group of this.groups()) {
      this.fill(group);
      for (const slot of group.slots.slice(0, this.range.min)) {
        if (slot.state === 'vacant') slot.start();
      }
    }
  }

  protected fill(group: WorkerGroup): void {
    for (let index = 0; index < this.range.max; index++) {
      const state = group.slots[index]?.state ?? 'gone';
      if (state === 'gone') this.enlist(this.createSlot(group, index), index);
    }
  }

  private shrinkLimit({ index }: Slot): number {
    return index >= this.range.min ? this.range.idleAfter : Infinity;
  }
}

/** The one group of an ordinary pool. */
export class PlainSupervisor extends SizedSupervisor {
  private readonly group: WorkerGroup;

  constructor(parts: SupervisorParts, size: number | SizeRange | undefined) {
    super(parts, size);
    this.group = new WorkerGroup(this.name);
    this.fill(this.group);
  }

  groups(): WorkerGroup[] {
    return [this.group];
  }

  groupFor(): WorkerGroup {
    return this.group;
  }

  protected createSlot(group: WorkerGroup, index: number): Slot {
    return new Slot(this, group, index, this.settings.args);
  }
}
