import type { Child } from '../../app/child.js';
import type { StopReason } from '../../base/context.js';
import { holdProcess, releaseProcess } from '../../base/keep-alive.js';
import { Latch } from '../../base/latch.js';
import { workerFields } from '../../options/schema.js';
import { withDefaults } from '../../options/settings.js';
import { Counters } from '../../pool/counters.js';
import type { PoolOwner } from '../../pool/owner.js';
import type { Pool } from '../../pool/pool.js';
import type { Service } from '../../app/service.js';
import { createPool } from '../create-pool.js';
import { Run } from './run.js';
import { SourceSupervisor } from './source-supervisor.js';
import type { PipelineSettings, PipelineStats, RunResult, StageName, StageStats } from './types.js';

const UNBOUNDED: PipelineSettings['queue'] = { max: Infinity, order: 'fifo', whenFull: 'wait' };

/** A source on a pool of one worker, which lives for one `Run` at a time. */
export class Pipeline implements Service {
  readonly pool: Pool<SourceSupervisor>;
  /** Of items. The pool's own count `read` and the hooks. */
  readonly counters = new Counters();
  private readonly stages: StageStats[];
  private current: Run | undefined;
  /** That of the latest run. */
  private outcome: Promise<RunResult> | undefined;
  /** `start` began the latest run, and no `$run()` has asked for its outcome. */
  private isUnclaimed = false;
  private readonly ending = new Latch();
  /** Whether `start` begins a run. A restart is to bring back only what was running. */
  private onStart: 'first' | 'again' | 'nothing';
  private isRestarting = false;
  private isPaused = false;
  /** Why it has been given up on. */
  private failure: Error | undefined;
  /** Why the present run was cut short by a stop. */
  private interruption: Error | undefined;

  constructor(
    private readonly child: Child,
    private readonly names: readonly StageName[],
  ) {
    this.stages = names.map((name) => ({
      name: name.join('.'),
      backlog: 0,
      completed: 0,
      failed: 0,
    }));
    this.onStart = child.stops > 0 ? 'again' : 'first';
    const declared = child.settings<PipelineSettings>();
    // `read` and every hook may run at once.
    const own = { concurrency: declared.inFlight + 1, queue: UNBOUNDED };
    const settings = withDefaults(workerFields, {
      ...declared,
      ...own,
    }) as unknown as PipelineSettings;
    const listener = {
      changed: () => this.current?.changed(),
      hasItems: () => this.current !== undefined && this.current.ledger.size > 0,
      gone: (cause: Error | undefined) => this.sourceGone(cause),
    };
    this.pool = createPool(child, settings, (parts) => new SourceSupervisor(parts, listener), {
      owner: this.createOwner(),
    });
  }

  get isIdle(): boolean {
    return this.current === undefined;
  }

  get hasFailed(): boolean {
    return this.failure !== undefined;
  }

  /** Throws if no run can begin. */
  run(): Promise<RunResult> {
    if (this.current === undefined && !this.isUnclaimed) {
      if (this.child.phase !== 'open') throw this.child.stoppedError();
      if (this.failure) throw this.failure;
      // A failure to start ends the run.
      this.begin().catch(() => {});
    }
    this.isUnclaimed = false;
    return this.outcome!;
  }

  async start(): Promise<void> {
    const { isRestarting } = this;
    this.isRestarting = false;
    if (this.failure && this.current) await this.idle();
    if (this.current) return this.current.state === 'ended' ? undefined : this.pool.start();
    const begins = this.onStart === 'again' || (this.onStart === 'first' && !isRestarting);
    if (!begins || this.child.phase !== 'open') return;
    const ready = this.begin();
    this.isUnclaimed = true;
    await ready;
  }

  pause(): void {
    this.isPaused = true;
    this.current?.changed();
  }

  resume(): void {
    this.isPaused = false;
    this.current?.changed();
  }

  /** An item has begun as soon as it has been read. */
  clear(): number {
    return 0;
  }

  seal(): void {
    this.isPaused = false;
    this.current?.drain();
  }

  idle(): Promise<void> {
    return this.isIdle ? Promise.resolve() : this.ending.wait();
  }

  kept(): readonly never[] {
    return [];
  }

  /** It does not wait for the items in flight, whose stages may be waiting for the same restart. */
  suspend(reason: StopReason): Promise<void> {
    this.isRestarting = reason === 'restart';
    if (reason === 'stop') this.onStart = 'again';
    return this.pool.suspend(reason);
  }

  /** A source that still works runs the hooks of the items in flight first. */
  fail(error: Error): void {
    const { pool } = this;
    this.failure = error;
    this.onStart = 'again';
    this.current?.drain();
    if (!pool.isRunning || pool.supervisor.slot.isDormant) pool.fail(error);
  }

  abandon(error: Error): void {
    if (this.current === undefined) return;
    if (this.current.state === 'ended') return this.pool.abandon(error);
    this.interruption = error;
    this.current.abandon(error);
  }

  stats(): PipelineStats {
    const { counters, current } = this;
    const { submitted, completed, failed } = counters;
    const { state, ...ofSource } = this.pool.stats();
    const backlogs = current?.flow.backlogs ?? [];
    return {
      ...ofSource,
      state: this.shownState(state),
      ...{ submitted, completed, failed, running: submitted - completed - failed },
      ...{ queued: 0, backingOff: 0, blocked: 0, ...counters.times() },
      stages: this.stages.map((stage, index) => ({ ...stage, backlog: backlogs[index] ?? 0 })),
    };
  }

  private shownState(ofSource: PipelineStats['state']): PipelineStats['state'] {
    const { phase } = this.child;
    if (phase !== 'open') return phase === 'sealed' ? 'stopping' : 'stopped';
    if (this.failure) return 'failed';
    if (ofSource === 'restarting') return ofSource;
    if (this.isPaused) return 'paused';
    return this.current ? 'running' : 'idle';
  }

  /** Resolves once the source is ready. Throws if a stage's options are bad. */
  private begin(): Promise<void> {
    const { child, pool, names, counters, stages: stats } = this;
    let ended!: () => void;
    const end = new Promise<void>((resolve) => (ended = resolve));
    const isPaused = (): boolean => this.isPaused;
    this.current = new Run({ child, pool, names, counters, stats, isPaused, ended });
    this.failure = this.interruption = undefined;
    this.onStart = 'nothing';
    holdProcess();
    this.outcome = end.then(() => this.finish());
    this.outcome.catch(() => {});
    this.current.changed();
    return pool.start();
  }

  private async finish(): Promise<RunResult> {
    const { done, failed } = this.current!.ledger;
    await this.pool.suspend('stop');
    this.current = undefined;
    releaseProcess();
    this.ending.open();
    const { failure, interruption, isUnclaimed } = this;
    if (failure && isUnclaimed) this.child.emit('failed', { method: 'read', error: failure });
    const error = failure ?? interruption;
    if (error) throw error;
    return { done, failed };
  }

  private sourceGone(cause: Error | undefined): void {
    if (cause === undefined) return this.current?.drain();
    if (!this.failure) this.child.emit('gaveUp', { error: cause });
    this.fail(cause);
  }

  /** The source takes hooks for as long as its run lasts, also past the timeout of a stop. */
  private createOwner(): PoolOwner {
    const { child } = this;
    const isOpen = (): boolean => this.current !== undefined && this.current.state !== 'ended';
    return {
      ...{ name: child.name, kind: child.kind, emit: child.emit },
      get app() {
        return child.app;
      },
      get phase() {
        return isOpen() ? 'open' : 'closed';
      },
      refusal: () => (isOpen() ? undefined : child.stoppedError()),
      stoppedError: () => child.stoppedError(),
      escalate: (escalation) =>
        this.failure ? this.pool.fail(this.failure) : child.escalate(escalation),
    };
  }
}
