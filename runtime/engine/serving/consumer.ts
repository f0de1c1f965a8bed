import { setImmediate } from 'node:timers/promises';
import type { JobJson } from 'bullmq';
import type { Child } from '../../app/child.js';
import type { PoolgenError } from '../../base/errors.js';
import { tracesJobs } from '../../pool/channels.js';
import { Latch } from '../../base/latch.js';
import type { Pool } from '../../pool/pool.js';
import type { Rules } from '../../wire/payload.js';
import { continueTrace } from '../../tracing/trace-context.js';
import type { Engine } from '../engine.js';
import { pause } from '../link/link.js';
import { ignore } from '../link/session.js';
import type { EngineSettings } from '../settings.js';
import { StoredQueue } from '../stored-queue.js';
import { admit } from './admission.js';
import { Arrivals } from './arrivals.js';
import { Claim, type ClaimHolder } from './claim.js';
import { limiterFor } from './limiter.js';
import type { Mailer } from './mailer.js';
import type { Runner } from './runner.js';
import { CHECKS_PER_LOCK, startUpkeep } from './upkeep.js';

/** A job that has outlived this many nodes is taken to be what kills them. */
const MOST_LOST_NODES = 10;
const MOST_TAKEN_AT_ONCE = 256;

/** What BullMQ answers when asked for a job: the job, or how long there will be none. */
type Taken = [job?: JobJson | null, id?: string, limitedForMs?: number, nextDueAt?: number];

export interface ConsumerOwner {
  /** Whether the node should take jobs now. */
  readonly wantsJobs: boolean;
  /** The error with which the local pool was stopped or given up. It is not a job's own failure. */
  readonly interruption: Error | undefined;
  /** Nor are the errors with which `$clear()` has emptied that pool. */
  readonly removals: WeakSet<object>;
  checkIdle(): void;
}

/** Takes one declaration's jobs from the engine, no more than its runner has room for. */
export class Consumer implements ClaimHolder {
  readonly queue: StoredQueue;
  readonly mailer: Mailer;
  readonly settings: EngineSettings;
  readonly rules: Rules;
  /** Every job that this node has locked. */
  private readonly claims = new Set<Claim>();
  /** Jobs that the runner has, and those that are being asked for. */
  private active = 0;
  readonly arrivals: Arrivals;
  private isDrained = false;
  private isStopped = false;
  private lastToken = 0;
  private readonly change = new Latch();
  private readonly stopUpkeep: () => void;

  constructor(
    readonly child: Child,
    { rules, settings }: Pick<Pool, 'rules' | 'settings'>,
    private readonly engine: Engine,
    private readonly runner: Runner,
    readonly owner: ConsumerOwner,
  ) {
    this.rules = rules;
    this.mailer = engine.mailer;
    this.settings = engine.link.settings;
    this.arrivals = new Arrivals(this.settings.server === 'redis', (claim) => this.accept(claim));
    const worker = {
      lockDuration: Math.ceil(this.settings.lock),
      stalledInterval: Math.ceil(this.settings.lock / CHECKS_PER_LOCK / 2),
      maxStalledCount: MOST_LOST_NODES,
      ...(settings.rateLimit && { limiter: limiterFor(settings.rateLimit) }),
    };
    this.queue = new StoredQueue(engine.link, { name: child.name, worker });
    this.stopUpkeep = startUpkeep(this.queue, this.claims, runner, () => this.wake());
    void this.serve();
  }

  get isIdle(): boolean {
    return this.claims.size === 0 && !this.arrivals.isExpecting;
  }

  private get room(): number {
    return this.isStopped || !this.owner.wantsJobs ? 0 : this.runner.room - this.active;
  }

  /** The node may want jobs again. */
  wake(): void {
    this.change.open();
  }

  stop(): void {
    this.isStopped = true;
    this.stopUpkeep();
    this.wake();
  }

  /** Frees the claim's place, and keeps its lock until `record` has told the server. */
  end(claim: Claim, record: () => Promise<void>): void {
    this.active--;
    // If the server cannot be told, the lock runs out and the job runs again.
    claim.recorded = record()
      .catch(ignore)
      .then(() => {
        this.claims.delete(claim);
        this.wake();
        this.owner.checkIdle();
      });
  }

  /** Resolves once the server has been told of the jobs that end in this turn. */
  async recorded(): Promise<void> {
    await setImmediate();
    await Promise.all([...this.claims].flatMap((claim) => claim.recorded ?? []));
  }

  /** Waits out an outage of any length, unless the node is stopping. */
  async patiently<T>(act: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await act();
      } catch (error) {
        const isOutage = (error as PoolgenError).code === 'POOLGEN_ENGINE_UNAVAILABLE';
        if (!isOutage || this.child.phase !== 'open') throw error;
      }
    }
  }

  /** Lets an operation bring the next job along, under the token that it has just given up. */
  async takingNext(
    mayTake: boolean,
    token: string,
    act: (fetchNext: boolean) => Promise<unknown>,
  ): Promise<void> {
    if (!mayTake || this.isDrained || this.room <= 0) await act(false);
    else await this.take(token, () => act(true));
  }

  private async serve(): Promise<void> {
    let width = 1;
    let isReported = false;
    while (!this.isStopped) {
      try {
        if (this.room <= 0) await this.change.wait();
        else width = await this.takeSome(Math.min(width, this.room));
        isReported = false;
      } catch (error) {
        if (this.isStopped) return;
        if (!isReported) this.child.emit('failed', { method: 'serve', error });
        isReported = true;
        await pause(this.engine.link.blockMs / 10);
      }
    }
  }

  /** Returns how many to ask for next: twice as many while there are jobs, and then one. */
  private async takeSome(count: number): Promise<number> {
    this.isDrained = false;
    const answers = await Promise.all(Array.from({ length: count }, () => this.takeOne()));
    const empty = answers.findLast(([job]) => !job);
    if (!empty) return Math.min(2 * count, MOST_TAKEN_AT_ONCE);
    if (this.room <= 0) return 1;
    this.isDrained = true;
    const [, , limitedForMs, nextDueAt] = empty;
    const { blockMs } = this.engine.link;
    const waitMs = Math.min(nextDueAt ? nextDueAt - Date.now() : Infinity, blockMs);
    if (limitedForMs) await pause(Math.min(limitedForMs, blockMs));
    else if (waitMs > 0) await this.queue.run((backend) => backend.waitForJob(waitMs / 1000));
    return 1;
  }

  private takeOne(): Promise<Taken> {
    return this.queue.run(async (backend) => {
      if (this.room <= 0) return [];
      const token = `${this.engine.inbox.node}:${++this.lastToken}`;
      return this.take(token, () => backend.moveToActive(token));
    });
  }

  private async take(token: string, ask: () => Promise<unknown>): Promise<Taken> {
    let claim: Claim | undefined;
    const receive = (answer: unknown): Taken => {
      const taken = (answer ?? []) as Taken;
      const [job, id] = taken;
      if (!job) return taken;
      claim = new Claim(this, id!, token, job);
      this.claims.add(claim);
      this.arrivals.add(claim);
      return taken;
    };
    this.active++;
    try {
      return await this.arrivals.expect(this.engine.link.watch(ask()).then(receive));
    } finally {
      if (!claim) this.active--;
      this.owner.checkIdle();
    }
  }

  private accept(claim: Claim): void {
    if (this.isStopped || !this.owner.wantsJobs) return claim.handBack();
    // A job with no trace must not join that of the job whose end made room for it.
    const trace = tracesJobs ? (claim.terms.trace ?? {}) : undefined;
    continueTrace(trace, () => admit(claim, this.child.definition.methods, this.runner));
  }
}
