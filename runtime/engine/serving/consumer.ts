import { setImmediate } from 'node:timers/promises';
import type { JobJson } from 'bullmq';
import type { Child } from '../../app/child.js';
import type { PoolgenError } from '../../base/errors.js';
import { tracesJobs } from '../../pool/channels.js';
import { Latch } from '../../base/latch.js';
import type { Pool } from '../../pool/pool.js';
import type { Rules } from '../../wire/payload.js';
import { continueTrace } from '../../tracing/trace-context.js';
import { trimFailed } from '../bullmq/failed-jobs.js';
import { takeFromFull } from '../bullmq/full-redis.js';
import type { RawRedis } from '../bullmq/raw.js';
import { takeByLua, type TakenJob } from '../bullmq/take-by-lua.js';
import { StoredJobs } from '../calls/stored-jobs.js';
import type { Engine } from '../engine.js';
import { gather } from '../gather.js';
import { Leading, type LeadingHolder } from '../keys/leading.js';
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
import { TOKEN_PREFIX } from './recorder.js';
import type { Runner } from './runner.js';
import { admitSuspect, MOST_LOST_NODES } from './suspects.js';
import { CHECKS_PER_LOCK, startUpkeep } from './upkeep.js';

const MOST_TAKEN_AT_ONCE = 256;
/** While the only jobs are this node's own, one at a time, it looks for others no oftener than this. */
const QUIET_MS = 5;
/** After a suspect has started, no job is taken for this long, or until it has ended. */
const SUSPECT_ALONE_MS = 1000;
const FULL_RETRY_MS = 100;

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
export class Consumer implements PackHolder, LeadingHolder {
  readonly queue: StoredQueue;
  readonly jobs: StoredJobs;
  readonly mailer: Mailer;
  readonly settings: EngineSettings;
  readonly rules: Rules;
  /** Every job that this node has locked. */
  private readonly claims = new Set<Claim>();
  /** Calls that the runner has, and jobs that are being asked for. */
  private active = 0;
  /** How many calls the last job held, and so probably the next. */
  private callsPerJob = 1;
  private readonly isRateLimited: boolean;
  readonly arrivals: Arrivals;
  private readonly leading: Leading;
  /** As far as this node knows, no job waits. */
  private isDrained = false;
  /** The last job that this node has added. */
  private lastOwnId = '';
  /** The last job that it took was that one, and it had asked for it unprompted. */
  private isQuiet = false;
  /** How many such requests are under way. */
  private unprompted = 0;
  private readonly crowding = new Latch();
  /** A suspect is about to start, or has only just. */
  private starting: Claim | undefined;
  private readonly trim = gather<void, void>(() =>
    this.queue.raw((raw) => trimFailed(raw, this.settings.keepFailed)),
  );
  private isStopped = false;
  private lastToken = 0;
  private readonly change = new Latch();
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
    void this.serve();
  }

  get isIdle(): boolean {
    return this.claims.size === 0 && !this.arrivals.isExpecting;
  }

  get isServing(): boolean {
    return !this.isStopped && this.owner.wantsJobs;
  }

  private get room(): number {
    return this.isServing && !this.starting ? this.runner.room - this.active : 0;
  }

  /** The node may want jobs again. */
  wake(): void {
    this.change.open();
  }

  /** This node is adding jobs. It asks for a single one at once, and does not wait to be woken. */
  expect(count: number, id: string): void {
    this.lastOwnId = id;
    if (count > 1 || !this.isDrained || this.room <= 0) return this.endQuiet();
    this.unprompted++;
    void this.takeOne()
      .catch((): Taken => [])
      .then(([, takenId]) => {
        this.unprompted--;
        if (takenId === id) this.isQuiet = true;
        else this.endQuiet();
        // The request has kept a place, which is free again.
        if (!takenId) this.wake();
      });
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
    this.wake();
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

  /** Lets an operation bring the next job along, under the token that it has just given up. */
  async takingNext(
    mayTake: boolean,
    token: string,
    act: (fetchNext: boolean) => Promise<unknown>,
  ): Promise<void> {
    if (!mayTake || this.isDrained || this.room <= 0) await act(false);
    else await this.take(token, () => act(true));
  }

  private endQuiet(): void {
    this.isQuiet = false;
    this.crowding.open();
  }

  private async serve(): Promise<void> {
    let width = 1;
    let isReported = false;
    while (!this.isStopped) {
      try {
        if (this.room <= 0) await this.change.wait();
        else width = await this.takeSome(Math.min(width, Math.ceil(this.room / this.callsPerJob)));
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
    const isBulk = count > 2 && this.engine.link.server === 'redis' && !this.isRateLimited;
    // The first makes delayed jobs due, and the last says how long there will be none.
    const answers = await Promise.all(
      isBulk
        ? [this.takeOne(), this.takeMany(count - 2), this.takeOne()]
        : Array.from({ length: count }, () => this.takeOne()),
    );
    const empty = answers.findLast((answer) => answer && !answer[0]);
    if (!empty) return Math.min(2 * count, MOST_TAKEN_AT_ONCE);
    if (this.room <= 0) return 1;
    const [, , limitedForMs, nextDueAt] = empty;
    const { link } = this.engine;
    const { blockMs } = link;
    // Each job wakes the node that has already taken it, which would double the requests.
    if (this.isQuiet) {
      await Promise.race([pause(QUIET_MS), this.crowding.wait()]);
      this.endQuiet();
    }
    const waitMs = Math.min(nextDueAt ? nextDueAt - link.now() : Infinity, blockMs);
    if (limitedForMs) await pause(Math.min(limitedForMs, blockMs));
    else if (waitMs > 0) await this.queue.run((backend) => backend.waitForJob(waitMs / 1000));
    return 1;
  }

  private takeOne(): Promise<Taken> {
    const take = async (ask: (token: string) => Promise<unknown>): Promise<Taken> => {
      if (this.room <= 0) return [];
      const token = this.nextToken();
      return this.take(token, () => ask(token));
    };
    return this.queue.runEvenIfFull(
      (backend) => take((token) => backend.moveToActive(token)),
      (raw, backend) => take((token) => takeFromFull(raw, backend, token, this.settings.lock)),
    );
  }

  private takeMany(most: number): Promise<void> {
    const { link } = this.engine;
    return this.queue.raw(async (raw) => {
      const count = Math.min(most, this.room);
      if (count <= 0) return;
      const lock = { token: this.nextToken(), lockMs: this.settings.lock, now: link.now() };
      const taking = link.watch(takeByLua(raw as RawRedis, count, lock));
      await this.expecting(
        count,
        taking.then((jobs) => this.arrive(jobs)),
      );
    });
  }

  private nextToken(): string {
    return `${TOKEN_PREFIX}${this.engine.inbox.node}:${++this.lastToken}`;
  }

  private async take(token: string, ask: () => Promise<unknown>): Promise<Taken> {
    let taken: Taken = [];
    const receive = (answer: unknown): number => {
      const [job, id] = (taken = (answer ?? []) as Taken);
      this.isDrained = !job || id === this.lastOwnId;
      return this.arrive(job ? [{ id: id!, token, job }] : []);
    };
    await this.expecting(1, this.engine.link.watch(ask()).then(receive));
    return taken;
  }

  /** Keeps places for the jobs of a request, which resolves to how many it has brought. */
  private async expecting(places: number, request: Promise<number>): Promise<void> {
    let used = 0;
    this.active += places;
    try {
      used = await this.arrivals.expect(request);
    } finally {
      this.active -= places - used;
      this.owner.checkIdle();
    }
  }

  private arrive(jobs: readonly TakenJob[]): number {
    for (const { id, token, job } of jobs) {
      const claim = new Claim(this, id, token, job);
      this.callsPerJob = claim.pack?.calls.length || 1;
      this.claims.add(claim);
      this.arrivals.add(claim, id === this.lastOwnId && this.unprompted === 1);
    }
    return jobs.length;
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
    else this.leading.start(claim);
  }
}
