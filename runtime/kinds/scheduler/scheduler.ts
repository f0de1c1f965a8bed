import { PoolService } from '../../app/pool-service.js';
import { PlainSupervisor } from '../../pool/sized-supervisor.js';
import { createPool } from '../create-pool.js';
import { sharedScope } from '../../base/caller.js';
import type { Child } from '../../app/child.js';
import { submit } from '../../clients/local-sender.js';
import type { StopReason } from '../../base/context.js';
import { PoolgenError } from '../../base/errors.js';
import type { Job } from '../../pool/job.js';
import type { TickCommand } from '../../wire/messages.js';
import { Rules } from './rules.js';
import { Schedule, type Rule, type TickRunner } from './schedule.js';

/** A clock in front of a pool. */
export class Scheduler extends PoolService implements TickRunner {
  readonly schedules = new Map<string, Schedule>();
  readonly rules: Rules;
  private readonly ticks = new Map<Job, Schedule>();
  /** Declared schedules wait for `start`, so that a script can make one call and end. */
  private startsAll = false;
  private isRestarting = false;

  constructor(private readonly child: Child) {
    const settings = child.settings();
    super(createPool(child, settings, (parts) => new PlainSupervisor(parts, 1)));
    this.rules = new Rules(child.name, child.definition.methods, settings.jobs);
    for (const rule of this.rules.declared()) {
      this.schedules.set(rule.method, new Schedule(rule.method, rule, this));
    }
  }

  get concurrency(): number {
    return this.pool.settings.concurrency;
  }

  /** Adds or replaces a schedule, and starts it. */
  schedule(name: string, method: string, when: unknown, options?: unknown): void {
    const rule = this.rules.create(name, method, when, options);
    this.pool.assertOpen();
    this.set(name, rule);
  }

  cancel(name: string): boolean {
    const schedule = this.schedules.get(name);
    if (schedule === undefined) return false;
    this.schedules.delete(name);
    schedule.stop();
    if (schedule.running > 0) this.withdrawTicks(schedule);
    return true;
  }

  cancelAll(): void {
    for (const name of [...this.schedules.keys()]) this.cancel(name);
  }

  /** Makes a job's context a `Tick`. A direct call stands for the schedule named after its method. */
  attachTick(job: Job, scheduledFor: number, schedule?: Schedule): void {
    if (!job.plan.method.context) return;
    job.more.forWorker = { ...job.more.forWorker, scheduledFor };
    job.more.onTick = (command) => {
      try {
        this.obey(command, job.plan.method.name, schedule);
      } catch (error) {
        this.child.emit('failed', { ...this.pool.eventFor(job), error });
      }
    };
  }

  run(schedule: Schedule, instant: number): void {
    void sharedScope.runInAsyncScope(() => this.runTick(schedule, instant));
  }

  spent(schedule: Schedule): void {
    if (this.schedules.get(schedule.name) === schedule) this.schedules.delete(schedule.name);
  }

  override async start(): Promise<void> {
    this.startsAll ||= !this.isRestarting;
    this.isRestarting = false;
    await this.pool.start();
    if (!this.startsAll || !this.mayTick) return;
    for (const schedule of this.schedules.values()) schedule.start();
  }

  override clear(error: Error): number {
    for (const schedule of this.schedules.values()) schedule.dropBacklog();
    return this.pool.clear(error);
  }

  override seal(): void {
    this.stopClock();
    this.pool.seal();
  }

  override suspend(reason: StopReason): Promise<void> {
    // Replacing a worker that is in use leaves the schedules as they are, running or not.
    this.isRestarting = this.pool.stats().state !== 'idle';
    return this.pool.suspend(reason);
  }

  override fail(error: Error): void {
    this.stopClock();
    this.pool.fail(error);
  }

  override abandon(error: Error): void {
    this.stopClock();
    this.pool.abandon(error);
  }

  private get mayTick(): boolean {
    return this.child.phase === 'open' && !this.pool.hasFailed;
  }

  private set(name: string, rule: Rule): void {
    const schedule = this.schedules.get(name) ?? new Schedule(name, rule, this);
    this.schedules.set(name, schedule);
    schedule.replace(rule);
    if (this.mayTick) schedule.start();
  }

  /** Whatever starts the scheduler next starts every schedule. */
  private stopClock(): void {
    this.startsAll = true;
    for (const schedule of this.schedules.values()) schedule.stop();
  }

  private async runTick(schedule: Schedule, instant: number): Promise<void> {
    const { pool, ticks } = this;
    const { method } = schedule.rule;
    let job: Job | undefined;
    try {
      job = pool.createJob(
        pool.plans.find((plan) => plan.method.name === method)!,
        [],
        undefined,
      );
      this.attachTick(job, instant, schedule);
      ticks.set(job, schedule);
      await submit(pool, job);
    } catch (error) {
      const isWithdrawn = job !== undefined && !ticks.has(job);
      if (!isWithdrawn)
        this.child.emit('failed', { method, ...(job && pool.eventFor(job)), error });
    }
    if (job) ticks.delete(job);
    queueMicrotask(() => schedule.ended());
  }

  /** A tick that has yet to start goes with its schedule. */
  private withdrawTicks(schedule: Schedule): void {
    const reason = new PoolgenError('POOLGEN_REMOVED', `${schedule.name} has been cancelled`);
    // A job may ask for this, in the middle of the reading of replies.
    queueMicrotask(() => {
      for (const [job, owner] of this.ticks) {
        if (owner !== schedule || job.call === 'settled') continue;
        job.recall();
        if (!job.isUntried) continue;
        this.ticks.delete(job);
        this.pool.cancel(job, reason);
      }
    });
  }

  private obey(command: TickCommand, method: string, schedule: Schedule | undefined): void {
    if (command.op === 'cancelAll') return this.cancelAll();
    if (command.op === 'schedule') {
      return this.set(command.name, this.rules.create(command.name, command.method, command.when));
    }
    const name = schedule?.name ?? method;
    const present = this.schedules.get(name);
    // A tick cannot bring back a schedule that was cancelled while it ran, nor touch its successor.
    if (schedule !== undefined && present !== schedule) return;
    if (command.op === 'cancel') return void this.cancel(name);
    const { timezone, overlap, missed, method: target = method } = present?.rule ?? {};
    this.set(name, this.rules.create(name, target, command.when, { timezone, overlap, missed }));
  }
}
