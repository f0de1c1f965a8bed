import { availableParallelism } from 'node:os';
import { PoolgenError } from '../base/errors.js';
import type { SizeRange } from '../options/settings.js';
import { Crew } from './crew.js';
import type { Pool } from './pool.js';
import { Slot } from './slot.js';
import { Team } from './team.js';

const DEFAULT_IDLE_AFTER_MS = 30_000;

export function sizeRange(size: number | SizeRange | undefined): Required<SizeRange> {
  const given = typeof size === 'object' ? size : { min: size, max: size };
  const cores = availableParallelism();
  const min = given.min ?? (typeof size === 'object' ? 0 : cores);
  const idleAfter = (given as SizeRange).idleAfter ?? DEFAULT_IDLE_AFTER_MS;
  return { min, max: given.max ?? Math.max(min, cores), idleAfter };
}

/**
 * Teams of interchangeable workers. Each has `max` slots at all times, so that routing is stable.
 * Those from `min` on are vacant until there is work for them.
 */
export abstract class SizedCrew extends Crew {
  protected range: Required<SizeRange>;

  constructor(pool: Pool, size: number | SizeRange | undefined) {
    super(pool);
    this.range = sizeRange(size);
  }

  protected abstract createSlot(team: Team, index: number): Slot;

  override working(): Slot[] {
    const slots = [...this.teams()].flatMap((team) => team.slots);
    return slots.filter(
      ({ state, index }) => state !== 'gone' && (state !== 'vacant' || index < this.range.min),
    );
  }

  /** Resolves once the surplus workers have finished their jobs and stopped. */
  async resize(size: number | SizeRange): Promise<void> {
    const { pool } = this;
    this.range = sizeRange(size);
    const leaving: Promise<void>[] = [];
    for (const team of this.teams()) {
      const surplus = team.slots.splice(this.range.max).filter((slot) => slot.state !== 'gone');
      team.turn = -1;
      this.fill(team);
      for (const slot of surplus) this.detach(slot);
      // Keys and turns fall differently now, so whatever has not started is routed afresh.
      for (const slot of [...team.slots, ...surplus]) {
        slot.host?.recall();
        pool.intake.reroute(slot);
      }
      leaving.push(...surplus.map((slot) => slot.dismiss('shrink')));
      for (const slot of team.slots) slot.reconsider();
    }
    if (pool.isRunning) this.staff();
    pool.intake.admitBlocked();
    await Promise.all([...leaving, pool.isRunning && pool.whenReady()]);
  }

  /** For `$worker(index)`. */
  slotAt(index: number): Slot {
    const slots = [...this.teams()].flatMap((team) => team.slots);
    const slot = slots[index];
    if (slot) return slot;
    const message = `${this.pool.name} has no worker ${index}. Its workers are 0 to ${slots.length - 1}`;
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
    const { team, index } = slot;
    // Above `min`, a worker that is not restarted leaves a place that demand may fill again.
    if (team && index >= this.range.min && slot.failedStarts === 0) slot.rest('vacant');
    else super.remove(slot, cause);
  }

  protected staff(): void {
    for (const team of this.teams()) {
      this.fill(team);
      for (const slot of team.slots.slice(0, this.range.min)) {
        if (slot.state === 'vacant') slot.start();
      }
    }
  }

  protected fill(team: Team): void {
    for (let index = 0; index < this.range.max; index++) {
      const state = team.slots[index]?.state ?? 'gone';
      if (state === 'gone') this.enlist(this.createSlot(team, index), index);
    }
  }

  private shrinkLimit({ index }: Slot): number {
    return index >= this.range.min ? this.range.idleAfter : Infinity;
  }
}

/** The one team of an ordinary pool. */
export class PoolCrew extends SizedCrew {
  private readonly team: Team;

  constructor(pool: Pool, size: number | SizeRange | undefined) {
    super(pool, size);
    this.team = new Team(pool);
    this.fill(this.team);
  }

  teams(): Team[] {
    return [this.team];
  }

  teamFor(): Team {
    return this.team;
  }

  protected createSlot(team: Team, index: number): Slot {
    return new Slot(this, team, index, this.pool.settings.args);
  }
}
