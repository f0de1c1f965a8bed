import { Alarm } from '../base/alarm.js';
import { currentCaller, sharedScope } from '../base/caller.js';
import type { Child } from '../app/child.js';
import type { PooledService } from '../app/pool-service.js';
import { holdProcess, releaseProcess } from '../base/keep-alive.js';
import type { StopReason } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import { tracesJobs } from '../pool/channels.js';
import { traceSentCall } from './calls/trace.js';
import { Latch } from '../base/latch.js';
import { deadlockError, type NestedCall, type Waiter } from '../base/waits.js';
import type { Counters } from '../pool/counters.js';
import type { Pool } from '../pool/pool.js';
import type { Stats } from '../pool/stats.js';
import { Producer, type CallRequest } from './calls/producer.js';
import { clearStored } from './clear.js';
import { Engine } from './engine.js';
import { storedId, type Terms } from './format.js';
import { pause } from './link/link.js';
import { ignore } from './link/session.js';
import { Consumer, type ConsumerOwner } from './serving/consumer.js';
import type { Runner } from './serving/runner.js';
import type { EngineSettings } from './settings.js';
import { StoredQueue } from './stored-queue.js';

/** After the timeout of a stop, the time for handing unfinished jobs back to the engine. */
const HAND_BACK_MS = 500;
const IDLE_POLL_MS = 25;

/** What a service has from its first use until it stops. */
interface Connection {
  readonly engine: Engine;
  readonly queue: StoredQueue;
  readonly producer: Producer;
  consumer?: Consumer;
  /** The stop has run out of time, and waits for the server no longer. */
  isOverdue?: boolean;
}

/** A declaration whose calls go to the engine. If this node serves, `local` runs what it takes. */
export class EngineService implements PooledService, ConsumerOwner {
  interruption: Error | undefined;
  readonly removals = new WeakSet<object>();
  readonly runner: Runner;
  private connection: Connection | undefined;
  private serving: 'no' | 'yes' | 'restarting' = 'no';
  private resuming: Promise<unknown> | undefined;
  private readonly idleness = new Latch();

  constructor(
    readonly child: Child,
    private readonly settings: EngineSettings,
    private readonly local: PooledService,
    createRunner: (service: EngineService) => Runner,
  ) {
    this.runner = createRunner(this);
  }

  get pool(): Pool {
    return this.local.pool;
  }

  get counters(): Counters {
    return this.pool.counters;
  }

  get queue(): StoredQueue {
    return this.connect().queue;
  }

  get hasFailed(): boolean {
    return this.local.hasFailed;
  }

  get isIdle(): boolean {
    if (!this.connection) return true;
    const { producer, consumer, isOverdue } = this.connection;
    return isOverdue === true || (producer.isIdle && consumer?.isIdle !== false);
  }

  /** A stopping node goes on while it has calls of its own, which no other node may be left to run. */
  get wantsJobs(): boolean {
    return (
      this.serving === 'yes' && (this.child.phase === 'open' || this.connection!.producer.hasCalls)
    );
  }

  send(request: CallRequest): Promise<unknown> {
    const { plan, isCast, address } = request;
    const refusal = this.child.refusal();
    if (refusal) throw refusal;
    const { producer, consumer } = this.connect();
    let sent!: Promise<unknown>;
    const submit = (trace?: Terms['trace']): Promise<unknown> =>
      (sent = producer.submit(request, trace));
    const promise = tracesJobs
      ? traceSentCall(
          this.child,
          { method: plan.method.name, ...(address && this.runner.namesOf?.(address)) },
          isCast,
          submit,
        )
      : submit();
    if (this.child.phase !== 'open') consumer?.wake();
    const waiter = currentCaller()?.waiter;
    if (!waiter || isCast) return promise;
    this.noteWaiter(promise, waiter);
    if (address) {
      // Its key's call may be what waits for it. Only a circle within this node can be seen.
      waiter.waitUntil(promise, {
        canEnd: (outlook) => outlook.canEnd(this.runner.waitsOf?.(address.key!)),
        reject: () => producer.withdraw(sent, deadlockError(plan.label)),
      });
    }
    return promise;
  }

  /** Ends the job with this id, on whichever node. Resolves to whether it was unfinished. */
  cancelJob(id: string): Promise<boolean> {
    const message = `The job ${id} of ${this.child.name} was cancelled`;
    return this.cancelStored(storedId(id), new PoolgenError('POOLGEN_REMOVED', message));
  }

  cancelStored(id: string, reason: Error): Promise<boolean> {
    return this.connect().producer.jobs.cancel(id, reason);
  }

  /** Settles as the job with this id does. Rejects with POOLGEN_REMOVED if there is none. */
  outcomeOf(id: string): Promise<unknown> {
    const refusal = this.child.refusal();
    if (refusal) return Promise.reject(refusal);
    const { producer, consumer } = this.connect();
    const outcome = producer.watch(id);
    if (this.child.phase !== 'open') consumer?.wake();
    const waiter = currentCaller()?.waiter;
    if (waiter) this.noteWaiter(outcome, waiter);
    return outcome;
  }

  async start(): Promise<void> {
    const connection = this.connect();
    const { serves } = this.child.supervisor;
    try {
      await connection.queue.run((backend) => backend.waitUntilReady());
      if (serves) await this.runner.prepare?.();
    } catch (error) {
      if (this.connection !== connection) return;
      const isOutage = (error as PoolgenError).code === 'POOLGEN_ENGINE_UNAVAILABLE';
      if (serves && isOutage) void this.startOnceBack(connection);
      throw error;
    }
    if (!serves || this.connection !== connection) return;
    this.interruption = undefined;
    // Only the pool, since the engine holds the schedules and the items that wait.
    await this.pool.start();
    if (this.connection !== connection || !this.pool.isRunning) return;
    this.setServing('yes');
    connection.consumer ??= sharedScope.runInAsyncScope(
      () => new Consumer(this.child, this.pool, connection.engine, this.runner, this),
    );
    connection.consumer.wake();
  }

  pause(): void {
    this.local.pause();
  }

  resume(): void {
    this.local.resume();
  }

  /** Of the jobs that nodes have taken, only this node's can be reached. */
  clear(error: Error): Promise<number> {
    const { child, runner } = this;
    const connection = this.connect();
    const { queue, producer, engine } = connection;
    this.removals.add(error);
    return producer.clear(error, async () => {
      // The stored ones first, or this node would take them in place of those that it gives up.
      const stored = await clearStored({ child, queue, runner, mailer: engine.mailer }, error);
      await connection.consumer?.arrivals.caughtUp();
      const taken = await this.local.clear(error);
      await connection.consumer?.recorded();
      return stored + taken;
    });
  }

  seal(): void {
    this.local.seal();
    if (!this.wantsJobs) this.runner.windDown();
  }

  idle(): Promise<void> {
    return this.isIdle ? Promise.resolve() : this.idleness.wait();
  }

  /** Resolves once no node has a job. A scheduler's ticks to come do not count. */
  async idleEverywhere(): Promise<void> {
    const waitsForDelayed = this.child.definition.kind !== 'scheduler';
    for (;;) {
      await this.idle();
      const { queued, running, delayed } = await this.queue.counts();
      if (queued + running === 0 && !(waitsForDelayed && delayed > 0)) return;
      await pause(IDLE_POLL_MS);
    }
  }

  /** Neither leases nor streams cross machines. */
  kept(): readonly never[] {
    return [];
  }

  checkIdle(): void {
    if (this.isIdle) this.idleness.open();
  }

  async suspend(reason: StopReason): Promise<void> {
    const { connection } = this;
    this.setServing(reason === 'stop' || this.serving === 'no' ? 'no' : 'restarting');
    this.runner.windDown();
    const left = reason === 'stop' && connection ? this.runner.leave?.() : undefined;
    if (reason === 'stop') {
      this.connection = undefined;
      connection?.consumer?.stop();
    }
    await this.local.suspend(reason);
    await left;
    if (reason === 'stop') await connection?.engine.release();
  }

  /** This node's workers are beyond repair. Other nodes take its jobs, and its calls still go out. */
  fail(error: Error): void {
    this.interruption = error;
    this.setServing('no');
    this.local.fail(error);
  }

  abandon(error: Error): void {
    const { connection } = this;
    this.interruption = error;
    this.setServing('no');
    connection?.producer.abandon(error);
    this.local.abandon(error);
    new Alarm(HAND_BACK_MS, () => {
      if (connection) connection.isOverdue = true;
      this.checkIdle();
    });
  }

  stats(): Stats {
    return this.local.stats();
  }

  /** No other node may be there to run the call, so this one serves it through a restart or a drain. */
  private noteWaiter(outcome: Promise<unknown>, waiter: Waiter): void {
    const call: NestedCall = {
      canEnd: (outlook) => {
        if (outlook.givesWay) return true;
        const { supervisor, nestedCalls } = this.pool;
        const isDraining = [...supervisor.slots].some((slot) => slot.isDraining);
        return (
          this.serving !== 'restarting' && (!isDraining || nestedCalls!.canQueuedJobsStart(outlook))
        );
      },
      expedite: () => {
        if (this.serving !== 'restarting') return;
        this.resuming ??= sharedScope
          .runInAsyncScope(() => this.start())
          .catch(ignore)
          .finally(() => (this.resuming = undefined));
      },
    };
    waiter.waitUntil(outcome, call);
  }

  private connect(): Connection {
    if (this.connection) return this.connection;
    const { child } = this;
    if (child.phase === 'closed') throw child.stoppedError();
    const engine = Engine.acquire(child.supervisor, this.settings);
    const queue = new StoredQueue(engine.link, { name: child.name });
    const producer = new Producer(child, this.pool.rules, queue, engine, {
      sent: (count, lastId) => connection.consumer?.taker.expect(count, lastId),
      idle: () => this.checkIdle(),
    });
    const connection: Connection = { engine, queue, producer };
    return (this.connection = connection);
  }

  /** A node stays alive while it serves, and while its workers are being restarted. */
  private setServing(state: EngineService['serving']): void {
    if (this.serving === 'no' && state !== 'no') holdProcess();
    if (this.serving !== 'no' && state === 'no') releaseProcess();
    this.serving = state;
  }

  /** A start that failed for want of the server is finished when the server is back. */
  private async startOnceBack(connection: Connection): Promise<void> {
    const { supervisor } = this.child;
    while (this.connection === connection && this.serving !== 'yes') {
      const ready = connection.queue.run((backend) => backend.waitUntilReady());
      if (!(await ready.then(() => true, ignore))) continue;
      const open = supervisor.children.filter((child) => child.phase === 'open');
      return supervisor.start(open).catch((error: unknown) => {
        this.child.emit('failed', { method: 'serve', error });
      });
    }
  }
}
