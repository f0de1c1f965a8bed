import { currentCaller, onBehalfOf, type Caller } from '../base/caller.js';
import type { StopReason } from '../base/context.js';
import { inContext } from '../base/errors.js';
import type { JobEvent } from '../base/events.js';
import { assertNotCancelled, type CallSettings } from '../options/call.js';
import type { WorkerSettings } from '../options/settings.js';
import type { Method } from '../wire/codec.js';
import { encode, type Rules } from '../wire/payload.js';
import { projectRules } from '../wire/project.js';
import { assemble, type Parts, type PoolSpec } from './assembly.js';
import { traceJobsIfWanted } from './channels.js';
import type { Counters } from './counters.js';
import type { Destination } from './destination.js';
import { startError } from './exits.js';
import { Job } from './job.js';
import { keyFor, keyRule, type Key, type KeyRule } from './keys.js';
import { Lease } from './lease.js';
import type { NestedCalls } from './nested-calls.js';
import type { PoolOwner } from './owner.js';
import { Plan, URGENT } from './plan.js';
import type { Slot } from './slot.js';
import { collectStats, type Stats } from './stats.js';
import type { PoolSupervisor } from './supervisor.js';
import { WorkerGroup } from './worker-group.js';

const CHECKOUT: Method = { name: '$checkout', parameters: [] };

/** The mechanism under every kind, as the floors above see it. Its parts are in assembly.ts. */
export class Pool<S extends PoolSupervisor = PoolSupervisor> {
  readonly name: string;
  readonly settings: WorkerSettings;
  /** False when values cross by reference. */
  readonly copies: boolean;
  readonly rules: Rules;
  readonly plans: readonly Plan[];
  readonly supervisor: S;
  readonly counters: Counters;
  /** Absent in an app of plain pools whose workers call no client, where no wait can be circular. */
  readonly nestedCalls: NestedCalls | undefined;
  private readonly owner: PoolOwner;
  private readonly parts: Parts<S>;
  private readonly snapshotRules: Rules;
  private readonly hasKey: KeyRule;
  private lastSerial = 0;

  constructor(private readonly spec: PoolSpec<S>) {
    const { owner, settings, methods } = spec;
    this.owner = owner;
    this.name = owner.name;
    this.settings = settings;
    this.copies = spec.copies;
    const flat = settings.isolation === 'process';
    this.rules = { flat, ...settings.limits, ...projectRules(spec.tree) };
    this.snapshotRules = { ...this.rules, borrows: true };
    this.plans = methods.map((method, index) => Plan.declared(this.name, method, index, settings));
    this.hasKey = keyRule(settings, spec);
    this.parts = assemble(spec, this.rules, {
      snapshot: (job, args) => this.snapshot(job, args),
      resume: () => this.endSuspension(),
    });
    this.supervisor = this.parts.supervisor;
    this.parts.routing.unrouted!.capacity = this.supervisor.capacity;
    this.counters = this.parts.counters;
    this.nestedCalls = this.parts.nestedCalls;
    traceJobsIfWanted();
  }

  get isRunning(): boolean {
    return this.parts.lifecycle.isRunning;
  }

  get isPaused(): boolean {
    return this.parts.lifecycle.isPaused;
  }

  get hasFailed(): boolean {
    return this.parts.lifecycle.state === 'failed';
  }

  get isIdle(): boolean {
    return this.parts.outcomes.isIdle;
  }

  /** Throws if the present caller cannot make such a call now. */
  assertOpen(plan?: Plan, pin?: Destination): void {
    const { lifecycle } = this.parts;
    // A lease was accepted before the stop, and its calls are part of that work.
    if (this.owner.phase !== 'open' && !(pin instanceof Lease)) {
      const refusal = this.owner.refusal();
      if (refusal) throw refusal;
    }
    if (lifecycle.state === 'failed') throw lifecycle.failure;
    if (pin?.refusal !== undefined && !pin.stillServes(currentCaller())) throw pin.refusal();
    if (plan?.call !== undefined) assertNotCancelled(plan.call, plan.label);
  }

  /** For work that the pool's kind has accepted, and that belongs to none of its callers. */
  asAcceptedWork<T>(act: () => T): T {
    return onBehalfOf({ app: this.owner.app }, act);
  }

  /** Takes the snapshot of a call. Throws if the call cannot be made. */
  createJob(plan: Plan, args: unknown[], pin: Destination | undefined): Job {
    this.assertOpen(plan, pin);
    const job = new Job(plan, this.nextSerial(), pin);
    if (this.hasKey(plan, pin === undefined || pin instanceof WorkerGroup)) {
      job.more.key = keyFor(plan, args, this.rules);
    }
    this.snapshot(job, args);
    return job;
  }

  /** The key that this call would have, if it named no worker. */
  keyOf(plan: Plan, args: unknown[]): Key | undefined {
    return this.hasKey(plan, true) ? keyFor(plan, args, this.rules) : undefined;
  }

  /** The same call for another worker. */
  copyJob({ plan, chunk, start, end, attachments, args }: Job, pin: Destination): Job {
    this.assertOpen(plan, pin);
    if (chunk !== undefined) chunk.users++;
    const snapshot = { chunk, start, end, attachments, args };
    return Object.assign(new Job(plan, this.nextSerial(), pin), snapshot);
  }

  /** Its `job` is to be submitted, and resolves when the worker is the caller's. */
  createLease(call: CallSettings | undefined): Lease {
    const plan = Plan.declared(this.name, CHECKOUT, -1, this.settings).with(call);
    const job = this.createJob(plan, [], undefined);
    return (job.more.checkout = new Lease(this.parts, job, currentCaller()));
  }

  snapshot(job: Job, args: unknown[]): void {
    if (!this.copies) return void (job.args = args);
    try {
      if (!encode(job, job.plan.method.args, args, this.snapshotRules))
        this.parts.counters.fallbacks.args++;
    } catch (error) {
      throw inContext(error, `An argument of ${job.plan.label}`);
    }
  }

  /** From here on, the job's `resolve` or `reject` is called exactly once. */
  submit(job: Job): void {
    const { outcomes, cancellation, intake } = this.parts;
    const { plan, pin } = job;
    const caller = currentCaller();
    outcomes.open(job);
    this.launchOnFirstUse();
    if (pin !== undefined) pin.pins++;
    if (plan.runTime.wantsSample()) job.queuedAt = performance.now();
    if (plan.call !== undefined) cancellation.watch(job, plan.call);
    // Those who hold a worker must not wait behind jobs that need that worker.
    const holdsWorker = pin instanceof Lease || (caller !== undefined && this.isOwn(caller));
    intake.take(job, holdsWorker || plan.level === URGENT || plan.call?.force === true);
    if (caller !== undefined && (plan.isCheckout || plan.method.stream)) job.more.keeper = caller;
    if (caller?.waiter === undefined || job.call === 'settled' || job.reject === undefined) return;
    if (this.nestedCalls === undefined) return;
    job.more.waiter = caller.waiter;
    caller.waiter.waitFor(this.nestedCalls.of(job));
  }

  /** Whether this is a job or hook of the pool's own workers. */
  isOwn(caller: Caller): boolean {
    return caller.waiter?.owner === this.supervisor;
  }

  /** Rejects at once. A running attempt gets its signal, and then its grace. */
  cancel(job: Job, reason: unknown): void {
    this.parts.cancellation.cancel(job, reason);
  }

  /** Like `cancel`, for a job whose caller has all that it wants. */
  complete(job: Job, reason: unknown): void {
    if (job.call === 'blocked') this.parts.admission.accept(job);
    this.parts.outcomes.resolve(job, undefined);
    this.cancel(job, reason);
  }

  /** A queued job's attempt has failed before it could reach its worker. */
  failAttempt(job: Job, slot: Slot, error: unknown): void {
    this.parts.retries.failed(job, slot, error, { ruling: undefined });
  }

  /** Forgets a job that goes back to the engine with no outcome. It must not be running. */
  disown(job: Job): void {
    this.parts.outcomes.disown(job);
    this.parts.intake.finish(job);
  }

  eventFor(job: Job): Required<Omit<JobEvent, 'name'>> {
    return this.parts.outcomes.eventFor(job);
  }

  pause(): void {
    this.parts.lifecycle.isPaused = true;
    this.parts.dispatch.recallAll();
  }

  resume(): void {
    this.parts.lifecycle.isPaused = false;
    this.parts.dispatch.retryDeferred();
    this.parts.admission.fill();
  }

  /** Rejects the jobs that have not started, and says how many those were. */
  clear(error: Error): number {
    const { isPaused, parts } = this;
    // This takes back what was sent ahead, and lets no job start in the place of one that goes.
    this.pause();
    // Blocked ones first, or they would be accepted as the others make room.
    const jobs = new Set([...parts.admission.blockedJobs().reverse(), ...parts.unfinishedJobs()]);
    const untried = [...jobs].filter((job) => job.isUntried);
    for (const job of untried) this.cancel(job, error);
    if (!isPaused) this.resume();
    return untried.length;
  }

  start(): Promise<void> {
    const { state } = this.parts.lifecycle;
    if (state !== 'running' && state !== 'preparing') this.launch();
    return this.supervisor.whenReady();
  }

  launchOnFirstUse(): void {
    if (this.parts.lifecycle.state === 'idle' && this.owner.phase !== 'closed') this.launch();
  }

  /** Resolves once the supervisor knows its workers. */
  async whenPrepared(): Promise<void> {
    this.launchOnFirstUse();
    if (this.parts.lifecycle.state === 'preparing') await this.supervisor.whenReady();
  }

  idle(): Promise<void> {
    const idle = this.parts.outcomes.idle();
    return this.isIdle ? idle : this.waitForQueue(idle);
  }

  /** Notes that until `end`, the present caller waits for all that is queued. */
  waitForQueue<T>(end: Promise<T>): Promise<T> {
    this.nestedCalls?.waitForQueue(end);
    return end;
  }

  unfinishedJobs(): Job[] {
    return this.parts.unfinishedJobs();
  }

  seal(): void {
    const error = this.owner.stoppedError();
    for (const job of this.parts.admission.blockedJobs().reverse()) {
      if (job.call === 'blocked' && job.extra?.waiter === undefined) this.cancel(job, error);
    }
    this.resume();
  }

  async suspend(reason: StopReason): Promise<void> {
    const { lifecycle } = this.parts;
    if (!this.hasFailed) lifecycle.state = this.owner.phase === 'closed' ? 'idle' : 'suspended';
    await this.supervisor.suspend(reason);
  }

  fail(error: Error): void {
    const { lifecycle, roster, cancellation } = this.parts;
    lifecycle.state = 'failed';
    lifecycle.failure = error;
    roster.recall();
    cancellation.cancelWhere((job) => job.state !== 'sent', error);
    this.supervisor.checkReady();
    void this.supervisor.suspend('stop');
  }

  abandon(error: Error): void {
    const { lifecycle, roster, cancellation } = this.parts;
    if (!this.hasFailed) lifecycle.state = 'idle';
    roster.recall();
    cancellation.cancelWhere(() => true, error);
    this.supervisor.abandon(error);
  }

  stats(): Stats {
    const { counters, roster, intake, admission } = this.parts;
    const counts = collectStats({
      counters,
      workers: this.supervisor.working(),
      started: roster.running(),
      parked: intake.parked,
      blocked: admission.blockedCalls,
    });
    const { kind } = this.owner;
    return { kind, state: this.shownState(), ...counts, ...this.supervisor.extraStats() };
  }

  private shownState(): Stats['state'] {
    const { phase } = this.owner;
    const { state, isPaused } = this.parts.lifecycle;
    if (phase !== 'open') return phase === 'sealed' ? 'stopping' : 'stopped';
    if (state === 'failed') return 'failed';
    if (state === 'suspended') return 'restarting';
    if (isPaused) return 'paused';
    return state === 'idle' ? 'idle' : 'running';
  }

  private nextSerial(): number {
    return (this.lastSerial = (this.lastSerial + 1) & 0x7fffffff);
  }

  /** Old workers go on draining, and each is replaced as it ends. */
  private endSuspension(): void {
    if (this.parts.lifecycle.state === 'suspended') this.launch();
  }

  private launch(): void {
    const { lifecycle, routing } = this.parts;
    lifecycle.failure = undefined;
    lifecycle.state = 'preparing';
    const preparations = this.preparations();
    if (preparations.length === 0) return this.run();
    if (routing.unrouted) routing.unrouted.capacity = this.supervisor.capacity;
    Promise.all(preparations).then(
      () => lifecycle.state === 'preparing' && this.run(),
      (cause: unknown) => {
        if (lifecycle.state !== 'preparing') return;
        const error = startError(this.name, cause);
        this.owner.escalate({ error, failedStarts: 1, isFinal: true });
      },
    );
  }

  /** Users' code that must be loaded on this thread before a job can be routed or answered. */
  private preparations(): Promise<unknown>[] {
    const { routing } = this.parts;
    const { errors, errorClasses } = this.spec.tree;
    const steps = [
      routing.unrouted && errors && this.copies ? errorClasses!.load(errors) : undefined,
      routing.prepare(),
      this.supervisor.prepare(),
    ];
    return steps.filter((step) => step !== undefined);
  }

  private run(): void {
    const { lifecycle, routing, intake, dispatch, supervisor } = this.parts;
    const { unrouted } = routing;
    lifecycle.state = 'running';
    routing.unrouted = undefined;
    supervisor.start();
    if (unrouted) intake.reroute(unrouted);
    for (const home of [...supervisor.groups(), ...supervisor.slots]) dispatch.touch(home);
    supervisor.checkReady();
  }
}
