import { setImmediate } from 'node:timers/promises';
import type { Child } from '../../app/child.js';
import type { PoolgenError } from '../../base/errors.js';
import { tracesJobs } from '../../pool/channels.js';
import type { Pool } from '../../pool/pool.js';
import type { Rules } from '../../wire/payload.js';
import { continueTrace } from '../../tracing/trace-context.js';
import { trimFailed } from '../bullmq/failed-jobs.js';
import type { TakenJob } from '../bullmq/take-by-lua.js';
import { StoredJobs } from '../calls/stored-jobs.js';
import type { Engine } from '../engine.js';
import { gather } from '../gather.js';
import { Leading } from '../keys/leading.js';
import type { StretchHolder } from '../keys/stretch.js';
import { pause } from '../link/link.js';
import { ignore } from '../link/session.js';
import { OpenPack, type PackHolder } from '../packs/open-pack.js';
import type { EngineSettings } from '../settings.js';
import { StoredQueue } from '../stored-queue.js';
import { admit, methodOf } from './admission.js';
import { Arrivals } from './arrivals.js';
import { Claim } from './claim.js';
import { limiterFor } from './limiter.js';
import type { Mailer } from './mailer.js';
import type { Runner } from './runner.js';
import { admitSuspect, MOST_LOST_NODES } from './suspects.js';
import { Taker } from './taker.js';
import { CHECKS_PER_LOCK, startUpkeep } from './upkeep.js';

/** After a suspect has started, no job is taken for this long, or until it has ended. */
const SUSPECT_ALONE_MS = 1000;
const FULL_RETRY_MS = 100;

export interface ConsumerOwner {
  /** Whether the node should take jobs now. */
  readonly wantsJobs: boolean;
  /** The error with which the local pool was stopped or given up. It is not a job's own failure. */
  readonly interruption: Error | undefined;
  /** Nor are the errors with which `$clear()` has emptied that pool. */
  readonly removals: WeakSet<object>;
  checkIdle(): void;
}

/** Holds the jobs of one declaration that this node has taken, until the server knows their ends. */
export class Consumer implements PackHolder, StretchHolder {
  readonly queue: StoredQueue;
  readonly jobs: StoredJobs;
  readonly mailer: Mailer;
  readonly settings: EngineSettings;
  readonly rules: Rules;
  /** Every job that this node has locked. */
  private readonly claims = new Set<Claim>();
  /** Calls that the runner has, or is about to get. */
  private active = 0;
  private readonly isRateLimited: boolean;
  readonly arrivals: Arrivals;
  readonly taker: Taker;
  private readonly leading: Leading;
  /** A suspect is about to start, or has only just. */
  private starting: Claim | undefined;
  private readonly trim = gather<void, void>(() =>
    this.queue.raw((raw) => trimFailed(raw, this.settings.keepFailed)),
  );
  private isStopped = false;
  private readonly stopUpkeep: () => void;

  constructor(
    readonly child: Child,
    { rules, settings }: Pick<Pool, 'rules' | 'settings'>,
    private readonly engine: Engine,
    readonly runner: Runner,
    readonly owner: ConsumerOwner,
  ) {
    this.rules = rules;
    const { rateLimit } = settings;
    this.isRateLimited = rateLimit !== undefined;
    this.leading = new Leading(this, rateLimit);
    this.mailer = engine.mailer;
    this.settings = engine.link.settings;
    this.arrivals = new Arrivals(engine.link.server === 'redis', (claim) => this.accept(claim));
    const worker = {
      lockDuration: Math.ceil(this.settings.lock),
      stalledInterval: Math.ceil(this.settings.lock / CHECKS_PER_LOCK / 2),
      maxStalledCount: MOST_LOST_NODES,
      ...(rateLimit && !rateLimit.perKey && { limiter: limiterFor(rateLimit) }),
    };
    this.queue = new StoredQueue(engine.link, { name: child.name, worker });
    const { queue, claims } = this;
    const { methods } = child.definition;
    this.jobs = new StoredJobs(queue, this.mailer);
    this.stopUpkeep = startUpkeep({ queue, claims, runner, methods, wake: () => this.wake() });
    this.taker = new Taker({
      ...{ queue, arrivals: this.arrivals, node: engine.inbox.node },
      isRateLimited: this.isRateLimited,
      room: () => (this.isServing && !this.starting ? runner.room - this.active : 0),
      claim: (taken) => this.claim(taken),
      answered: () => owner.checkIdle(),
      failed: (error) => child.emit('failed', { method: 'serve', error }),
    });
  }

  get isIdle(): boolean {
    return this.claims.size === 0 && !this.arrivals.isExpecting;
  }

  get isServing(): boolean {
    return !this.isStopped && this.owner.wantsJobs;
  }

  /** The node may want jobs again. */
  wake(): void {
    this.taker.wake();
  }

  weigh(calls: number): void {
    this.active += calls;
    if (calls < 0) this.wake();
  }

  trimFailed(): Promise<void> {
    return this.trim().catch(ignore);
  }

  stop(): void {
    this.isStopped = true;
    this.stopUpkeep();
    this.taker.stop();
  }

  /** Hands a job whose turn it is to the runner. */
  run(claim: Claim): void {
    if (!this.isServing) return claim.handBack();
    // A job with no trace must not join that of the job whose end made room for it.
    const trace = tracesJobs ? (claim.terms.trace ?? {}) : undefined;
    continueTrace(trace, () => admit(claim, this.child.definition.methods, this.runner));
  }

  quickCalls(claim: Claim): number {
    const { runner } = this;
    return runner.quickCalls?.(methodOf(claim, this.child.definition.methods, runner)) ?? 0;
  }

  handOver(from: Claim, to: Claim): void {
    this.claims.delete(from);
    this.claims.add(to);
  }

  /** Frees the claim's place, and keeps its lock until `record` has told the server. */
  end(claim: Claim, record: () => Promise<void>): void {
    this.active--;
    if (this.starting === claim) this.starting = undefined;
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

  /** Waits out an outage or a full server, for any time, unless the node is stopping. */
  async patiently<T>(act: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await act();
      } catch (error) {
        const { code } = error as PoolgenError;
        if (this.child.phase !== 'open') throw error;
        if (code === 'POOLGEN_QUEUE_FULL') await pause(FULL_RETRY_MS);
        else if (code !== 'POOLGEN_ENGINE_UNAVAILABLE') throw error;
      }
    }
  }

  takingNext(...request: Parameters<Taker['takingNext']>): Promise<void> {
    return this.taker.takingNext(...request);
  }

  private claim({ id, token, job }: TakenJob): Claim {
    const claim = new Claim(this, id, token, job);
    this.active++;
    this.claims.add(claim);
    return claim;
  }

  private accept(claim: Claim): void {
    if (!claim.isSuspect || claim.pack) this.start(claim);
    else if (admitSuspect(this.engine.link, claim)) void this.startSuspect(claim);
  }

  /** Should it kill the node at once, no other suspect is to be on its way in or out. */
  private async startSuspect(claim: Claim): Promise<void> {
    this.starting = claim;
    await this.arrivals.caughtUp();
    await this.recorded();
    this.start(claim);
    await pause(SUSPECT_ALONE_MS);
    if (this.starting === claim) this.starting = undefined;
    this.wake();
  }

  private start(claim: Claim): void {
    if (!this.isServing) return claim.handBack();
    if (claim.pack) {
      // Alone, a call that has killed a node takes no other along, and a rate limit can count it.
      const mayRun = claim.stored.stalledCounter === 0 && !this.isRateLimited;
      const { methods } = this.child.definition;
      return new OpenPack(this, claim, claim.pack).start(methods, this.runner, mayRun);
    }
    if (claim.data.key === undefined) this.run(claim);
    else void this.leading.start(claim);
  }
}
