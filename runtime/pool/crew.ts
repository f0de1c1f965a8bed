import { RestartBudget, siblingsOf } from './restart-budget.js';
import type { StopReason } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import { createHost } from '../hosts/create-host.js';
import type { Host } from '../hosts/host.js';
import type { Job } from './job.js';
import type { Pool } from './pool.js';
import type { Slot, SlotState } from './slot.js';
import type { Stats } from './stats.js';
import type { Team } from './team.js';

/** How an instance ended. `killed` is a kill that poolgen ordered. */
export type Exit =
  | { readonly kind: 'left'; readonly reason: StopReason }
  | { readonly kind: 'killed' }
  | { readonly kind: 'crashed'; readonly error: Error }
  | { readonly kind: 'startFailed'; readonly error: Error; readonly isFinal: boolean };

export type Fault = Extract<Exit, { error: Error }>;

/** A pool's workers and their supervisor. Subclasses say which workers there are. */
export abstract class Crew {
  /** Every slot that has not gone, those on their way out included. */
  readonly slots = new Set<Slot>();
  readonly jobsPerInstance: number;
  /** The class has loaded before, so a failure to load it may be a passing one. */
  hasLoaded = false;
  /** Whether each worker has a host to itself. */
  readonly hasOwnHosts: boolean = true;
  /** Whether an attempt that outlasts its grace takes its worker with it. */
  readonly killsOverdue: boolean = true;
  /** Slots that are starting, or waiting to. */
  private pending = 0;
  private serving = 0;
  private budget: RestartBudget;
  private failedRounds = 0;

  constructor(readonly pool: Pool) {
    this.jobsPerInstance = pool.settings.recycleAfter.jobs ?? Infinity;
    this.budget = new RestartBudget(pool.settings.supervisor);
  }

  abstract teams(): Iterable<Team>;
  /** Where a job goes that is pinned to nothing. Throws to reject it. */
  abstract teamFor(job: Job): Team;
  /** Starts the workers that run with or without demand. */
  protected abstract staff(): void;

  /** Workers that are up, on their way up, or hibernating. */
  get size(): number {
    return this.working().length;
  }

  /** How many jobs can run at once, when every worker is up. */
  get capacity(): number {
    return this.slots.size * this.pool.settings.concurrency;
  }

  get isAllUp(): boolean {
    return this.serving === this.slots.size;
  }

  get isSettled(): boolean {
    return this.pending === 0;
  }

  /** The workers that `$all` calls. A pool that has shrunk to nothing still answers with one. */
  everyone(): Slot[] {
    const working = this.working();
    return working.length > 0 ? working : [...this.slots].slice(0, 1);
  }

  /** In slot order. */
  working(): Slot[] {
    return [...this.slots].filter((slot) => slot.team !== undefined);
  }

  /** Runs before the first worker starts, and holds jobs back until it is done. */
  prepare(): Promise<unknown> | undefined {
    return undefined;
  }

  start(): void {
    this.budget = new RestartBudget(this.pool.settings.supervisor);
    for (const slot of this.slots) slot.failedStarts = 0;
    this.staff();
  }

  async suspend(reason: StopReason): Promise<void> {
    if (reason === 'stop') this.failedRounds = 0;
    const slots = [...this.slots].reverse();
    const down = slots.map((slot) => slot.whenDown());
    for (const slot of slots) slot.leave(reason);
    await Promise.all(down);
  }

  extraStats(): Partial<Stats> {
    return {};
  }

  hostFor(slot: Slot): Host {
    return createHost(this.pool, slot.capacity);
  }

  idleLimit(_slot: Slot): number {
    return this.pool.settings.hibernateAfter;
  }

  idled(slot: Slot): void {
    slot.leave('hibernate');
  }

  /** An attempt has outlasted its grace. */
  overdue(slot: Slot, _job: Job): void {
    slot.kill();
  }

  /** Outside a pool with endpoints, a lost connection is mended by a new instance. */
  disconnected(slot: Slot, cause: unknown): void {
    const error = new PoolgenError('POOLGEN_WORKER_CRASHED', `${slot.label} has disconnected`, {
      cause,
    });
    this.pool.child.emit('crash', { ...slot.event, error });
    slot.leave('restart');
  }

  changed(from: SlotState, to: SlotState): void {
    if (from === 'starting' || from === 'backoff') this.pending--;
    if (to === 'starting' || to === 'backoff') this.pending++;
    if (from === 'ready') this.serving--;
    if (to === 'ready') this.serving++;
  }

  ready(slot: Slot): void {
    this.hasLoaded = true;
    if (this.isSettled) this.failedRounds = 0;
    this.pool.dispatch.touch(slot);
    this.pool.checkReady();
  }

  /** The slot is vacant now. */
  exited(slot: Slot, exit: Exit): void {
    const { pool } = this;
    const { intent } = slot;
    const { restart } = pool.settings.supervisor;
    if ('error' in exit) pool.child.emit('crash', { ...slot.event, error: exit.error });

    if (!pool.isRunning || intent === 'stop' || intent === 'shrink') {
      slot.rest('vacant');
    } else if ('error' in exit) {
      this.faulted(slot, exit);
    } else if (exit.kind === 'left' && intent === 'hibernate') {
      pool.child.emit('hibernate', slot.event);
      slot.rest('asleep');
    } else if (intent === 'retire' ? restart !== 'permanent' : !intent && restart === 'temporary') {
      this.remove(slot);
    } else if (intent === 'recycle') {
      slot.start();
    } else {
      this.restart(slot);
    }
    pool.dispatch.touch(slot);
    pool.checkReady();
  }

  restart(slot: Slot): void {
    slot.restarts++;
    this.pool.counters.restarts++;
    this.pool.child.emit('restart', slot.event);
    slot.start();
  }

  /** Ends a slot that has no instance, for good. `cause` is the fault that ended it, if one did. */
  remove(slot: Slot, cause?: Error): void {
    const { team } = slot;
    slot.refusal = () => cause ?? new PoolgenError('POOLGEN_STOPPED', `${slot.label} has stopped`);
    slot.rest('gone');
    this.slots.delete(slot);
    this.detach(slot);
    if (team && cause) team.lastLoss = cause;
    this.pool.intake.reroute(slot);
    if (team?.present === 0) this.pool.intake.reroute(team);
    this.pool.checkReady();
  }

  /** The slot takes nothing more from its team. */
  protected detach(slot: Slot): void {
    slot.team?.count(-1);
    slot.team = undefined;
  }

  protected enlist<S extends Slot>(slot: S, position: number): S {
    slot.team!.slots[position] = slot;
    slot.team!.count(1);
    this.slots.add(slot);
    return slot;
  }

  protected faulted(slot: Slot, fault: Fault): void {
    const { strategy, restart } = this.pool.settings.supervisor;
    if (fault.kind === 'startFailed' && fault.isFinal) return this.exhausted(slot, fault);
    if (restart === 'temporary') {
      if (fault.kind === 'startFailed') this.pool.failStart(fault.error);
      return this.remove(slot, fault.error);
    }
    const wait = this.budgetOf(slot).spend(slot.failedStarts);
    if (wait === undefined) return this.exhausted(slot, fault);
    for (const sibling of siblingsOf(strategy, slot, slot.team?.slots ?? [])) {
      if (sibling.state !== 'starting' && sibling.state !== 'backoff') sibling.leave('restart');
    }
    slot.startAfter(wait);
  }

  protected budgetOf(_slot: Slot): RestartBudget {
    return this.budget;
  }

  protected exhausted(slot: Slot, fault: Fault): void {
    const { child } = this.pool;
    const cannotStart = fault.kind === 'startFailed';
    slot.rest('vacant');
    child.supervisor.escalate(child, {
      error: fault.error,
      failedStarts: cannotStart ? ++this.failedRounds : 0,
      isFinal: cannotStart && fault.isFinal,
    });
  }
}
