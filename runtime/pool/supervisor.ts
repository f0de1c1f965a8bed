import type { StopReason } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import type { Emit } from '../base/events.js';
import { Latch } from '../base/latch.js';
import type { Host } from '../hosts/host.js';
import type { SharedThread } from '../hosts/shared-thread.js';
import type { WorkerSettings } from '../options/settings.js';
import type { Counters } from './counters.js';
import type { Destination } from './destination.js';
import type { Exit, Fault } from './exits.js';
import type { Job } from './job.js';
import type { Lifecycle } from './lifecycle.js';
import type { PoolOwner } from './owner.js';
import { RestartBudget, siblingsOf } from './restart-budget.js';
import type { Roster } from './roster.js';
import type { SlotState } from './slot-state.js';
import type { Slot, SlotSupervisor } from './slot.js';
import type { Stats } from './stats.js';
import type { WorkerGroup } from './worker-group.js';

/** What a supervisor may do about the jobs that wait for its workers. */
export interface Queues {
  /** A job may be able to start there now. */
  touch(destination: Destination): void;
  /** Routes afresh what waits there. */
  reroute(destination: Destination): void;
  /** Its capacity has changed. */
  resized(destination: Destination): void;
}

export interface SupervisorParts {
  readonly owner: Pick<PoolOwner, 'name' | 'emit' | 'escalate'>;
  readonly settings: WorkerSettings;
  readonly idPrefix: string;
  readonly lifecycle: Readonly<Lifecycle>;
  readonly roster: Roster;
  readonly counters: Pick<Counters, 'restarts'>;
  readonly queues: Queues;
  createHost(sharing?: typeof SharedThread): Host<Job>;
}

/** Starts, restarts and removes a pool's workers. Subclasses say which workers there are. */
export abstract class PoolSupervisor implements SlotSupervisor {
  readonly name: string;
  readonly settings: WorkerSettings;
  readonly emit: Emit;
  readonly queues: Queues;
  readonly lifecycle: Readonly<Lifecycle>;
  readonly slots: Set<Slot>;
  readonly jobsPerInstance: number;
  hasLoaded = false;
  private readonly readiness = new Latch();
  private budget: RestartBudget;
  private failedRounds = 0;

  constructor(protected readonly parts: SupervisorParts) {
    this.name = parts.owner.name;
    this.settings = parts.settings;
    this.emit = parts.owner.emit;
    this.queues = parts.queues;
    this.lifecycle = parts.lifecycle;
    this.slots = parts.roster.slots;
    this.jobsPerInstance = this.settings.recycleAfter.jobs ?? Infinity;
    this.budget = new RestartBudget(this.settings.supervisor);
  }

  abstract groups(): Iterable<WorkerGroup>;
  /** Where a job goes that is pinned to nothing. Throws to reject it. */
  abstract groupFor(job: Job): WorkerGroup;
  /** Starts the workers that run with or without demand. */
  protected abstract staff(): void;

  /** Workers that are up, on their way up, or hibernating. */
  get size(): number {
    return this.working().length;
  }

  /** How many jobs can run at once, when every worker is up. */
  get capacity(): number {
    return this.slots.size * this.settings.concurrency;
  }

  get isSettled(): boolean {
    return this.parts.roster.pending === 0;
  }

  /** The workers that `$all` calls. A pool that has shrunk to nothing still answers with one. */
  everyone(): Slot[] {
    const working = this.working();
    return working.length > 0 ? working : [...this.slots].slice(0, 1);
  }

  /** In slot order. */
  working(): Slot[] {
    return [...this.slots].filter((slot) => slot.group !== undefined);
  }

  /** Runs before the first worker starts, and holds jobs back until it is done. */
  prepare(): Promise<unknown> | undefined {
    return undefined;
  }

  start(): void {
    this.budget = new RestartBudget(this.settings.supervisor);
    for (const slot of this.slots) slot.failedStarts = 0;
    this.staff();
  }

  /** Resolves once the workers that run with or without demand are up. */
  whenReady(): Promise<void> {
    const ready = this.readiness.wait();
    this.checkReady();
    return ready;
  }

  checkReady(): void {
    const { state, failure } = this.lifecycle;
    if (state === 'failed') this.readiness.fail(failure);
    else if (state === 'running' && this.isSettled) this.readiness.open();
  }

  async suspend(reason: StopReason): Promise<void> {
    if (reason === 'stop') {
      this.failedRounds = 0;
      this.readiness.open();
    }
    const slots = [...this.slots].reverse();
    const down = slots.map((slot) => slot.whenDown());
    for (const slot of slots) slot.leave(reason);
    await Promise.all(down);
  }

  /** A stop has run out of time. */
  abandon(_error: Error): void {
    // A restart that waits for these workers must go on to its other children.
    this.readiness.open();
    for (const slot of this.slots) if (slot.inFlight > 0 || slot.state !== 'ready') slot.kill();
  }

  extraStats(): Partial<Stats> {
    return {};
  }

  hostFor(_slot: Slot): Host<Job> {
    return this.parts.createHost();
  }

  idleLimit(_slot: Slot): number {
    return this.settings.hibernateAfter;
  }

  idled(slot: Slot): void {
    slot.leave('hibernate');
  }

  /** Outside a pool with endpoints, a lost connection is mended by a new instance. */
  disconnected(slot: Slot, cause: unknown): void {
    const error = new PoolgenError('POOLGEN_WORKER_CRASHED', `${slot.label} has disconnected`, {
      cause,
    });
    this.emit('crash', { ...slot.event, error });
    slot.leave('restart');
  }

  changed(from: SlotState, to: SlotState): void {
    this.parts.roster.changed(from, to);
  }

  ready(slot: Slot): void {
    this.hasLoaded = true;
    if (this.isSettled) this.failedRounds = 0;
    this.queues.touch(slot);
    this.checkReady();
  }

  freed(slot: Slot): void {
    this.queues.touch(slot);
  }

  /** The slot is vacant now. */
  exited(slot: Slot, exit: Exit): void {
    const { intent } = slot;
    const { restart } = this.settings.supervisor;
    if ('error' in exit) this.emit('crash', { ...slot.event, error: exit.error });

    if (!this.lifecycle.isRunning || intent === 'stop' || intent === 'shrink') {
      slot.rest('vacant');
    } else if ('error' in exit) {
      this.faulted(slot, exit);
    } else if (exit.kind === 'left' && intent === 'hibernate') {
      this.emit('hibernate', slot.event);
      slot.rest('asleep');
    } else if (intent === 'retire' ? restart !== 'permanent' : !intent && restart === 'temporary') {
      this.remove(slot);
    } else if (intent === 'recycle') {
      slot.start();
    } else {
      this.restart(slot);
    }
    this.queues.touch(slot);
    this.checkReady();
  }

  restart(slot: Slot): void {
    slot.restarts++;
    this.parts.counters.restarts++;
    this.emit('restart', slot.event);
    slot.start();
  }

  /** Ends a slot that has no instance, for good. `cause` is the fault that ended it, if one did. */
  remove(slot: Slot, cause?: Error): void {
    const { group } = slot;
    slot.refusal = () => cause ?? new PoolgenError('POOLGEN_STOPPED', `${slot.label} has stopped`);
    slot.rest('gone');
    this.slots.delete(slot);
    this.detach(slot);
    if (group && cause) group.lastLoss = cause;
    this.queues.reroute(slot);
    if (group?.present === 0) this.queues.reroute(group);
    this.checkReady();
  }

  /** The slot takes nothing more from its group. */
  protected detach(slot: Slot): void {
    if (slot.group) this.count(slot.group, -1);
    slot.group = undefined;
  }

  protected enlist<S extends Slot>(slot: S, position: number): S {
    slot.group!.slots[position] = slot;
    this.count(slot.group!, 1);
    this.slots.add(slot);
    return slot;
  }

  protected faulted(slot: Slot, fault: Fault): void {
    const { strategy, restart } = this.settings.supervisor;
    if (fault.kind === 'startFailed' && fault.isFinal) return this.exhausted(slot, fault);
    if (restart === 'temporary') {
      if (fault.kind === 'startFailed') this.readiness.fail(fault.error);
      return this.remove(slot, fault.error);
    }
    const wait = this.budgetOf(slot).spend(slot.failedStarts);
    if (wait === undefined) return this.exhausted(slot, fault);
    for (const sibling of siblingsOf(strategy, slot, slot.group?.slots ?? [])) {
      if (sibling.state !== 'starting' && sibling.state !== 'backoff') sibling.leave('restart');
    }
    slot.startAfter(wait);
  }

  protected budgetOf(_slot: Slot): RestartBudget {
    return this.budget;
  }

  protected exhausted(slot: Slot, fault: Fault): void {
    const cannotStart = fault.kind === 'startFailed';
    slot.rest('vacant');
    this.parts.owner.escalate({
      error: fault.error,
      failedStarts: cannotStart ? ++this.failedRounds : 0,
      isFinal: cannotStart && fault.isFinal,
    });
  }

  private count(group: WorkerGroup, change: number): void {
    group.present += change;
    group.capacity = group.present * this.settings.concurrency;
    this.queues.resized(group);
  }
}
