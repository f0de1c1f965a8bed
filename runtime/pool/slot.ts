import { Alarm } from '../base/alarm.js';
import { sharedScope } from '../base/caller.js';
import type { StopReason } from '../base/context.js';
import { PoolgenError } from '../base/errors.js';
import type { Emit, MemberNames, WorkerEvent } from '../base/events.js';
import type { Awaitable } from '../base/outlook.js';
import type { TimeLimit } from '../base/time-limit.js';
import type { Waiter } from '../base/waits.js';
import type { Host } from '../hosts/host.js';
import type { Ending, SeatListener } from '../hosts/types.js';
import type { WorkerSettings } from '../options/settings.js';
import type { Opening, SeatMessage } from '../wire/messages.js';
import { Destination } from './destination.js';
import { crashError, retiredError, startFailure, type Exit } from './exits.js';
import type { Job } from './job.js';
import { strongerReason, type SlotState } from './slot-state.js';
import type { WorkerGroup } from './worker-group.js';

const STALLED_RECHECK_MS = 50;

/** A slot reports to its supervisor, which decides what follows. */
export interface SlotSupervisor {
  readonly name: string;
  readonly settings: Pick<WorkerSettings, 'concurrency' | 'supervisor'>;
  readonly emit: Emit;
  readonly jobsPerInstance: number;
  /** The class has loaded before, so a failure to load it may be a passing one. */
  readonly hasLoaded: boolean;
  hostFor(slot: Slot): Host<Job>;
  changed(from: SlotState, to: SlotState): void;
  ready(slot: Slot): void;
  /** It can take jobs again. */
  freed(slot: Slot): void;
  idleLimit(slot: Slot): number;
  idled(slot: Slot): void;
  disconnected(slot: Slot, cause: unknown): void;
  exited(slot: Slot, exit: Exit): void;
  restart(slot: Slot): void;
  remove(slot: Slot): void;
}

/** What has a slot to itself. */
export interface SlotLease extends Destination {
  /** Its checkout. */
  readonly job: Job;
  readonly holder: Waiter | undefined;
  grantIfFree(): void;
  break(reason: unknown): void;
}

/** One worker's place, and the life of each instance that fills it. */
export class Slot extends Destination implements SeatListener {
  state: SlotState = 'vacant';
  host: Host<Job> | undefined = undefined;
  seat = 0;
  /** Jobs on its host, started or not. */
  inFlight = 0;
  /** Jobs sent to this instance, for `recycleAfter`. */
  sent = 0;
  /** How many jobs may wait behind the one that was sent last. */
  depth = 0;
  /** Turns that its group's queue has had while its own was waiting. */
  passedOver = 0;
  /** Its attempts that are in their grace. A job that started now could be killed with them. */
  doomed = 0;
  hasOnError = false;
  failedStarts = 0;
  restarts = 0;
  lease: SlotLease | undefined = undefined;
  /** Its running jobs, or its hook, that have made calls of their own. */
  waiters: Set<Waiter> | undefined = undefined;
  /** What has to end before it can start. */
  declare obstacle?: Awaitable | undefined;
  /** Why the instance is leaving. */
  intent: StopReason | undefined = undefined;
  private snapshot: { value: unknown } | undefined = undefined;
  /** Why it leaves for good, once the jobs pinned to it are done. */
  private dismissal: StopReason | undefined = undefined;
  private verdict: Exit | undefined = undefined;
  private alarm: Alarm | TimeLimit | undefined = undefined;
  private watchers: (() => void)[] | undefined = undefined;

  /** `group` is cleared when the slot no longer takes from that group's queue. */
  constructor(
    readonly supervisor: SlotSupervisor,
    public group: WorkerGroup | undefined,
    readonly index: number,
    protected args: unknown,
    readonly endpoint = '',
  ) {
    super(supervisor.settings.concurrency);
  }

  /** What names a factory's member in the events of its jobs and hooks. */
  get memberNames(): MemberNames | undefined {
    return undefined;
  }

  get label(): string {
    return `Worker ${this.index} of ${this.supervisor.name}`;
  }

  get event(): Omit<WorkerEvent, 'name'> {
    return { worker: this.index, ...(this.endpoint && { endpoint: this.endpoint }) };
  }

  override get isGone(): boolean {
    return this.state === 'gone';
  }

  get isDormant(): boolean {
    return this.state === 'vacant' || this.state === 'asleep';
  }

  get isInHook(): boolean {
    return this.state === 'starting' || this.state === 'saving' || this.state === 'closing';
  }

  /** Its instance ends once its jobs have. */
  get isDraining(): boolean {
    const { state } = this;
    return (
      state === 'draining' || (state === 'ready' && this.sent >= this.supervisor.jobsPerInstance)
    );
  }

  get isBeingKilled(): boolean {
    return this.verdict !== undefined;
  }

  /** Its unfinished jobs. A lease counts as filling it. */
  get busyness(): number {
    return this.lease === undefined
      ? Math.max(this.load, this.inFlight)
      : this.load + this.capacity;
  }

  /** What others may see of something that this worker threw. */
  screen(thrown: unknown): unknown {
    return thrown;
  }

  start(): void {
    this.enter('starting');
    this.sent = this.depth = 0;
    this.intent = this.verdict = undefined;
    try {
      sharedScope.runInAsyncScope(() => {
        const host = this.supervisor.hostFor(this);
        this.seat = host.admit(this, this.opening());
        this.host = host;
      });
    } catch (cause) {
      // The second is how Deno refuses a permission.
      const isFinal =
        cause instanceof PoolgenError || (cause as Error | null)?.name === 'NotCapable';
      this.verdict = this.startFailure(cause, isFinal);
      queueMicrotask(() => this.ended({ ordered: true, how: 'did not start' }));
    }
  }

  startAfter(ms: number): void {
    this.enter('backoff');
    this.alarm = new Alarm(ms, () => this.supervisor.restart(this));
  }

  /** Finishes the running jobs, runs `onStop`, and ends the instance. */
  leave(reason: StopReason): void {
    if (this.state === 'gone') return;
    if (this.host === undefined && this.state !== 'starting') return this.rest('vacant');
    this.intent = strongerReason(this.intent, reason);
    if (this.state === 'starting' && this.verdict === undefined) {
      this.alarm ??= this.host?.limit(this.seat, this.shutdownMs, () => this.kill());
    }
    this.reconsider();
  }

  /** Like `leave`, but for good, and only after the jobs that are pinned here. */
  dismiss(reason: StopReason): Promise<void> {
    this.dismissal = reason;
    const gone = new Promise<void>((resolve) => {
      const check = (): void => (this.state === 'gone' ? resolve() : this.watch(check));
      check();
    });
    this.reconsider();
    return gone;
  }

  /** Resolves when the present instance, if there is one, has ended. */
  whenDown(): Promise<void> {
    if (this.host === undefined && this.state !== 'starting') return Promise.resolve();
    return new Promise((resolve) => this.watch(resolve));
  }

  kill(): void {
    if (this.host === undefined) return;
    if (this.state === 'ready') this.enter('draining');
    this.verdict ??= this.state === 'closing' ? undefined : { kind: 'killed' };
    this.host.evict(this.seat);
  }

  /** Gives up one attempt that will not stop, and keeps the instance. */
  abandon(job: Job): void {
    this.host!.abandon(job);
    this.reconsider();
    this.supervisor.freed(this);
  }

  /** Leaves the slot without an instance. Only `asleep` keeps the saved state. */
  rest(state: 'vacant' | 'asleep' | 'gone'): void {
    this.enter(state);
    if (state !== 'asleep') this.snapshot = undefined;
    if (state === 'gone') this.notify();
    else this.reconsider();
  }

  override unpinned(): void {
    if (this.dismissal !== undefined) this.reconsider();
  }

  /** Takes the next step that was waiting for jobs, a lease or pins to end. */
  reconsider(): void {
    const { state, supervisor } = this;
    if (this.lease !== undefined) return this.lease.grantIfFree();
    if (this.dismissal !== undefined && this.pins === 0 && state !== 'gone') {
      if (this.host === undefined && state !== 'starting') return supervisor.remove(this);
      if (this.intent !== this.dismissal && this.intent !== 'stop') {
        return this.leave(this.dismissal);
      }
    }
    if (state === 'ready' && this.sent >= supervisor.jobsPerInstance) this.intent ??= 'recycle';
    if (state === 'ready' && this.intent !== undefined) {
      this.enter('draining');
      // Jobs that only make up the instance's quota may stay. They would come straight back.
      if (this.sent < supervisor.jobsPerInstance || this.intent !== 'recycle') this.host!.recall();
    }
    if (this.inFlight > 0) return;
    if (this.state === 'draining' && this.verdict === undefined) this.close();
    else if (this.state === 'ready') this.watchIdleness();
  }

  receive(message: SeatMessage): void {
    // An instance that is being killed has nothing more to decide.
    if (this.verdict !== undefined) return;
    switch (message.type) {
      case 'ready':
        return this.ready(message.hasOnError);
      case 'startFailed': {
        const cannotLoad = message.stage === 'load' && !this.supervisor.hasLoaded;
        this.verdict = this.startFailure(message.error, cannotLoad);
        this.alarm?.cancel();
        return this.host!.release(this.seat);
      }
      case 'saved':
        this.snapshot = { value: message.snapshot };
        return this.close();
      case 'saveFailed':
        // The state must not be lost, so the worker stays awake.
        this.hookFailed('onHibernate', message.error);
        if (this.intent !== 'hibernate') return this.close();
        this.intent = undefined;
        this.enter('ready');
        return this.supervisor.freed(this);
      case 'stopFailed':
        return this.hookFailed('onStop', message.error);
      case 'closed':
        this.enter('closing');
        return this.host!.release(this.seat);
      case 'retiring':
        if (message.reason === 'retire') this.lease?.break(retiredError(this.label));
        return this.leave(message.reason);
      case 'disconnected':
        return this.supervisor.disconnected(this, message.error);
    }
  }

  ended(ending: Ending): void {
    const exit = this.verdict ?? this.exitFor(ending);
    this.host = this.verdict = undefined;
    this.enter('vacant');
    this.lease?.break('error' in exit ? exit.error : crashError(this.label, ending));
    this.notify();
    if (this.state === 'vacant') this.supervisor.exited(this, exit);
  }

  /** What its next instance starts from. */
  protected opening(): Omit<Opening, 'type' | 'seat'> {
    const { index, args, endpoint, snapshot } = this;
    return { index, args, endpoint, snapshot };
  }

  private get shutdownMs(): number {
    return this.supervisor.settings.supervisor.shutdown;
  }

  private enter(state: SlotState): void {
    if (this.isInHook && this.waiters) {
      for (const waiter of this.waiters) waiter.end();
      this.waiters = undefined;
    }
    this.supervisor.changed(this.state, state);
    this.state = state;
    this.alarm?.cancel();
    this.alarm = undefined;
  }

  private ready(hasOnError: boolean): void {
    if (this.snapshot) this.supervisor.emit('wake', this.event);
    this.supervisor.emit('ready', this.event);
    this.snapshot = undefined;
    this.hasOnError = hasOnError;
    this.failedStarts = 0;
    this.enter('ready');
    this.supervisor.ready(this);
    this.reconsider();
  }

  private close(): void {
    const isSaving = this.intent === 'hibernate' && this.state !== 'saving';
    const hook = isSaving ? 'onHibernate' : 'onStop';
    const { seat } = this;
    this.enter(isSaving ? 'saving' : 'closing');
    this.alarm = this.host!.limit(seat, this.shutdownMs, () => {
      const message = `${this.label} was killed, as its ${hook} took over ${this.shutdownMs} ms`;
      this.hookFailed(hook, new PoolgenError('POOLGEN_TIMEOUT', message));
      this.kill();
    });
    this.host!.post(
      isSaving ? { type: 'save', seat } : { type: 'close', seat, reason: this.intent! },
    );
  }

  private watchIdleness(): void {
    const limit = this.supervisor.idleLimit(this);
    if (limit === Infinity) return;
    if (this.alarm instanceof Alarm) return this.alarm.restart(limit);
    const alarm: Alarm = new Alarm(limit, () => {
      // A worker that was slow to take its job is not idle, though the job has been taken back.
      if (this.host!.state === 'stalled') alarm.restart(Math.max(limit, STALLED_RECHECK_MS));
      else if (this.inFlight === 0 && this.lease === undefined) this.supervisor.idled(this);
    });
    this.alarm = alarm;
  }

  private exitFor(ending: Ending): Exit {
    if (this.state === 'closing') return { kind: 'left' };
    if (ending.ordered) return { kind: 'killed' };
    const error = crashError(this.label, ending);
    if (this.state !== 'starting') return { kind: 'crashed', error };
    const isEntryBroken =
      ending.neverRan === true && 'cause' in ending && !this.supervisor.hasLoaded;
    return this.startFailure('cause' in ending ? ending.cause : error, isEntryBroken);
  }

  private startFailure(cause: unknown, isFinal: boolean): Exit {
    this.failedStarts++;
    return startFailure(this.label, cause, isFinal);
  }

  private hookFailed(method: string, error: unknown): void {
    this.supervisor.emit('failed', { method, error, ...this.memberNames });
  }

  private watch(watcher: () => void): void {
    (this.watchers ??= []).push(watcher);
  }

  private notify(): void {
    const { watchers } = this;
    this.watchers = undefined;
    watchers?.forEach((watcher) => watcher());
  }
}
