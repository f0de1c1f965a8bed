import { currentCaller } from '../app/caller.js';
import type { Child } from '../app/child.js';
import type { Service } from '../app/definition.js';
import type { JobEvent } from '../base/events.js';
import { holdProcess, releaseProcess } from '../base/keep-alive.js';
import type { StopReason } from '../base/context.js';
import { inContext } from '../base/errors.js';
import type { Host } from '../hosts/host.js';
import { jobEnd, jobStart, observeEnd, observeStart } from './diagnostics.js';
import { traceJobsIfWanted } from './diagnostics.js';
import { LazyExport } from '../options/deferred.js';
import type { WorkerSettings } from '../options/settings.js';
import { loadErrorClasses } from '../wire/error-classes.js';
import { encode, type Rules } from '../wire/payload.js';
import { Attempts } from './attempts.js';
import { assertNotCancelled, Cancellation } from './cancellation.js';
import type { Crew } from './crew.js';
import { forgetCaller, noteCaller } from './deadlock.js';
import type { Destination } from './destination.js';
import { Dispatch } from './dispatch.js';
import { Intake } from './intake.js';
import { Job } from './job.js';
import { attachKey } from './keys.js';
import { Latch } from '../base/latch.js';
import { Lease } from './lease.js';
import { Plan } from './plan.js';
import { pickFor, type Pick } from './routing.js';
import { startError } from './slot-errors.js';
import { collectStats, Counters, type Stats } from './stats.js';
import { Watchdog } from './watchdog.js';

/**
 * The mechanism under every kind. It opens and settles each job's account, and ties together the
 * parts that a job passes: `Intake`, `Dispatch`, a `Slot` of the `Crew`, and `Attempts`.
 */
export class Pool<C extends Crew = Crew> implements Service {
  readonly name: string;
  readonly idPrefix = `${Math.random().toString(36).slice(2, 10)}-`;
  /** False when values cross by reference. */
  readonly copies: boolean;
  readonly rules: Rules;
  readonly plans: readonly Plan[];
  readonly failsWhenBusy: boolean;
  /** A custom router gets keys to look at, and decides about order itself. */
  readonly ordersKeys: boolean;
  /** Every job needs a key, not only those that `$with` gave one. */
  needsKeys: boolean;
  pick: Pick | undefined;
  /** Why the supervisor gave up, if it has. */
  failure: Error | undefined;

  readonly counters = new Counters();
  readonly intake = new Intake(this);
  readonly attempts = new Attempts(this);
  readonly cancellation = new Cancellation(this);
  readonly watchdog = new Watchdog(this);
  readonly dispatch: Dispatch;
  readonly crew: C;

  private readonly snapshotRules: Rules;
  private state: 'new' | 'preparing' | 'running' | 'suspended' | 'failed' = 'new';
  private isPrepared = false;
  private unfinished = 0;
  private lastSerial = 0;
  private readonly readiness = new Latch();
  private readonly idleness = new Latch();

  constructor(
    readonly child: Child,
    readonly settings: WorkerSettings,
    createCrew: (pool: Pool) => C,
  ) {
    const { isolation, limits, mode } = settings;
    this.name = child.name;
    this.copies = isolation !== 'inline' || !child.isDeclaredInline;
    this.rules = { flat: isolation === 'process', ...limits };
    this.snapshotRules = { ...this.rules, borrows: true };
    this.plans = child.definition.methods.map((method, i) => Plan.declared(method, i, settings));
    this.failsWhenBusy = mode === 'next-available';
    this.ordersKeys = !(mode instanceof LazyExport);
    this.needsKeys = mode === 'hash';
    if (!(mode instanceof LazyExport)) this.pick = pickFor(mode);
    this.dispatch = new Dispatch(this);
    this.crew = createCrew(this);
    traceJobsIfWanted();
  }

  get pool(): this {
    return this;
  }

  get isRunning(): boolean {
    return this.state === 'running';
  }

  get isPreparing(): boolean {
    return !this.isPrepared;
  }

  get hasFailed(): boolean {
    return this.state === 'failed';
  }

  get isIdle(): boolean {
    return this.unfinished === 0;
  }

  /** Takes the snapshot of a call. Throws if the call cannot be made. */
  createJob(plan: Plan, args: unknown[], pin: Destination | undefined): Job {
    this.assertOpen(plan, pin);
    const job = new Job(plan, this.nextSerial(), pin);
    if (this.needsKeys || plan.call?.key !== undefined || plan.settings.key !== undefined) {
      attachKey(this, job, args);
    }
    this.snapshot(job, args);
    return job;
  }

  /** The same call for another worker. */
  copyJob({ plan, chunk, start, end, attachments, args }: Job, pin: Destination): Job {
    this.assertOpen(plan, pin);
    const snapshot = { chunk, start, end, attachments, args };
    return Object.assign(new Job(plan, this.nextSerial(), pin), snapshot);
  }

  /** From here on, the job's `resolve` or `reject` is called exactly once. */
  submit(job: Job): void {
    if (jobStart.hasSubscribers) observeStart(this, job);
    this.launchOnFirstUse();
    if (this.unfinished++ === 0) holdProcess();
    if (job.pin !== undefined) job.pin.pins++;
    if (job.plan.index >= 0) this.counters.submitted++;
    if (job.plan.pace.wantsSample()) job.queuedAt = performance.now();
    if (job.plan.call !== undefined) this.cancellation.watch(job, job.plan.call);
    const parent = currentCaller()?.job;
    if (parent?.state === 'sent') noteCaller(job, parent);
    this.intake.accept(job);
  }

  assertOpen(plan: Plan | undefined, pin: Destination | undefined): void {
    // A lease was accepted before the stop, and its calls are part of that work.
    if (this.child.phase !== 'open' && !(pin instanceof Lease)) {
      const refusal = this.child.refusal();
      if (refusal) throw refusal;
    }
    if (this.state === 'failed') throw this.failure;
    if (pin?.refusal !== undefined) throw pin.refusal();
    if (plan?.call !== undefined) assertNotCancelled(plan.call, `${this.name}.${plan.method.name}`);
  }

  snapshot(job: Job, args: unknown[]): void {
    if (!this.copies) return void (job.args = args);
    try {
      encode(job, job.plan.method.args, args, this.snapshotRules);
    } catch (error) {
      throw inContext(error, `An argument of ${this.nameOf(job)}`);
    }
  }

  resolveJob(job: Job, value: unknown): void {
    if (job.isSettled) return;
    job.isSettled = true;
    this.counters.completed++;
    if (jobEnd.hasSubscribers) observeEnd(this, job, 'completed');
    job.resolve?.(value);
  }

  rejectJob(job: Job, error: unknown): void {
    if (job.isSettled) return;
    job.isSettled = true;
    if (job.plan.index >= 0) this.counters.failed++;
    observeEnd(this, job, 'failed', { error });
    if (job.extra !== undefined) forgetCaller(job);
    if (job.reject !== undefined) return job.reject(error);
    const args = job.isSpent ? undefined : job.readArgs();
    this.child.emit('failed', { ...this.eventFor(job), error, ...(args && { args }) });
  }

  /** Forgets a job that goes back to the engine with no outcome. It must not be running. */
  disown(job: Job, failure?: { error: unknown }): void {
    job.isSettled = true;
    this.counters.submitted--;
    observeEnd(this, job, 'returned', failure);
    this.intake.finish(job);
  }

  /** A job has left the pool. */
  closeAccount(): void {
    if (--this.unfinished > 0) return;
    releaseProcess();
    this.idleness.open();
  }

  nameOf(job: Job): string {
    return `${this.name}.${job.plan.method.name}`;
  }

  eventFor({ plan, serial }: Job): Required<Omit<JobEvent, 'name'>> {
    return { method: plan.method.name, id: plan.call?.id ?? `${this.idPrefix}${serial}` };
  }

  hosts(): Set<Host> {
    const hosts = new Set<Host>();
    for (const { host } of this.crew.slots) if (host) hosts.add(host);
    return hosts;
  }

  start(): Promise<void> {
    if (this.state !== 'running' && this.state !== 'preparing') this.launch();
    return this.whenReady();
  }

  launchOnFirstUse(): void {
    if (this.state === 'new') this.launch();
  }

  /** Resolves once the crew knows its workers. */
  async whenPrepared(): Promise<void> {
    this.launchOnFirstUse();
    if (this.state === 'preparing') await this.whenReady();
  }

  whenReady(): Promise<void> {
    const ready = this.readiness.wait();
    this.checkReady();
    return ready;
  }

  checkReady(): void {
    if (this.state === 'failed') this.readiness.fail(this.failure);
    else if (this.isRunning && this.crew.isSettled) this.readiness.open();
  }

  /** A worker that will not be restarted has failed to start. */
  failStart(error: Error): void {
    this.readiness.fail(error);
  }

  idle(): Promise<void> {
    return this.isIdle ? Promise.resolve() : this.idleness.wait();
  }

  seal(): void {
    const error = this.child.stoppedError();
    for (const job of this.intake.blocked.toArray()) this.cancellation.cancel(job, error);
    this.dispatch.resume();
  }

  async suspend(reason: StopReason): Promise<void> {
    if (this.state !== 'failed') this.state = 'suspended';
    if (reason === 'stop') this.readiness.open();
    await this.crew.suspend(reason);
  }

  fail(error: Error): void {
    this.state = 'failed';
    this.failure = error;
    for (const host of this.hosts()) host.recall();
    this.cancellation.cancelWhere((job) => job.state !== 'sent', error);
    this.checkReady();
    void this.crew.suspend('stop');
  }

  abandon(error: Error): void {
    if (this.state !== 'failed') this.state = 'suspended';
    for (const host of this.hosts()) host.recall();
    this.cancellation.cancelWhere(() => true, error);
    for (const slot of this.crew.slots) {
      if (slot.inFlight > 0 || slot.state !== 'ready') slot.kill();
    }
  }

  stats(): Stats {
    const { phase } = this.child;
    if (phase !== 'open') return collectStats(this, phase === 'sealed' ? 'stopping' : 'stopped');
    if (this.state === 'failed') return collectStats(this, 'failed');
    if (this.state === 'suspended') return collectStats(this, 'restarting');
    if (this.dispatch.isPaused) return collectStats(this, 'paused');
    return collectStats(this, this.state === 'new' ? 'idle' : 'running');
  }

  private nextSerial(): number {
    return (this.lastSerial = (this.lastSerial + 1) & 0x7fffffff);
  }

  private launch(): void {
    this.failure = undefined;
    this.state = 'preparing';
    const preparations = this.preparations();
    if (preparations.length === 0) return this.run();
    this.intake.lobby.capacity = this.crew.capacity;
    Promise.all(preparations).then(
      () => this.state === 'preparing' && this.run(),
      (cause: unknown) => {
        if (this.state !== 'preparing') return;
        const error = startError(this.name, cause);
        this.child.supervisor.escalate(this.child, { error, failedStarts: 1, isFinal: true });
      },
    );
  }

  /** Users' code that must be loaded on this thread before a job can be routed or answered. */
  private preparations(): Promise<unknown>[] {
    const { mode } = this.settings;
    const { errors } = this.child.supervisor.tree;
    const steps = [
      !this.isPrepared && errors && this.copies ? loadErrorClasses(errors) : undefined,
      !this.isPrepared && mode instanceof LazyExport
        ? mode.load().then((router) => (this.pick = pickFor(router)))
        : undefined,
      this.crew.prepare(),
    ];
    return steps.filter((step) => step !== undefined);
  }

  private run(): void {
    this.state = 'running';
    this.isPrepared = true;
    this.crew.start();
    this.intake.reroute(this.intake.lobby);
    for (const home of [...this.crew.teams(), ...this.crew.slots]) this.dispatch.touch(home);
    this.checkReady();
  }
}
