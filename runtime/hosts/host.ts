import type { Caller } from '../base/caller.js';
import { isDebugged } from '../base/debugger.js';
import { inContext } from '../base/errors.js';
import { TimeLimit } from '../base/time-limit.js';
import { NO_SEAT, type AppClaims } from '../wire/claims.js';
import type { AppMessage, HostSetup, JobMessage } from '../wire/messages.js';
import type { Opening, Request, WorkerMessage } from '../wire/messages.js';
import type { CallOrigins } from './call-origins.js';
import { JobBook } from './job-book.js';
import { Pulse } from './pulse.js';
import type { SharedThread } from './shared-thread.js';
import type { Ending, HostedJob, HostListener, SeatListener } from './types.js';
import { Watchdog } from './watchdog.js';

/** How long an instance that is given up may keep a shared host's thread, before the host is killed. */
const EVICTION_MS = 500;
/** Seats cross as 32-bit words. A host that has given out this many takes no more instances. */
const LAST_SEAT = 2 ** 31 - 1;

const KILLED: Ending = { ordered: true, how: 'was killed to end a job that would not stop' };

export interface HostOptions<Job> {
  readonly listener: HostListener<Job>;
  readonly setup: HostSetup;
  /** How long its thread may be blocked outside any job or hook, while work waits for it. */
  readonly blockedMs: number;
  /** Given if its workers can make calls. */
  readonly CallOrigins?: typeof CallOrigins | undefined;
  /** Given if it is for many instances. */
  readonly SharedThread?: typeof SharedThread | undefined;
}

/**
 * The seam between a pool and the place where its code runs. Subclasses move bytes and end the
 * thread or process. This class knows which instances and jobs are there.
 */
export abstract class Host<Job extends HostedJob = HostedJob> {
  /** A `stalled` host takes no jobs until a sign of life: it is stuck, or its ring is full. */
  state: 'open' | 'stalled' | 'ending' | 'ended' = 'open';
  /** The dispatcher has yet to flush it. */
  isUnflushed = false;
  /** An instance is about to come, so it does not end with its last one. */
  isReserved = false;
  readonly jobs: JobBook<Job>;
  readonly seats = new Map<number, SeatListener>();
  /** True for a thread or process: jobs can wait there, and their code ends when the host does. */
  abstract readonly isRemote: boolean;
  /** As last reported. A worker side that release 0.1.0 bundled reports none. */
  heapMb: number | undefined;
  protected readonly listener: HostListener<Job>;
  protected readonly setup: HostSetup;
  protected readonly shared: SharedThread | undefined;
  private readonly blockedMs: number;
  private readonly origins: CallOrigins<Job> | undefined;
  private readonly watchdog: Watchdog<Job>;
  private readonly pulse: Pulse;
  private lastSeat = 0;
  private progress: 'silent' | 'loading' | 'loaded' = 'silent';
  /** Why it ends, where that is known before it has. */
  private ending: Ending | undefined;
  private lastWords: { cause: unknown } | undefined;

  constructor(options: HostOptions<Job>, claims: AppClaims) {
    const { listener, setup, blockedMs, CallOrigins, SharedThread } = options;
    this.listener = listener;
    this.setup = setup;
    this.blockedMs = blockedMs;
    this.jobs = new JobBook(claims);
    this.watchdog = new Watchdog(this.jobs, {
      running: (job) => listener.running(job),
      stuck: (started) => this.takeBack(started),
    });
    this.pulse = new Pulse({
      sendPing: () => this.post({ type: 'ping' }),
      patienceMs: () => this.patienceMs(),
      blocked: (ms) => this.killBlocked(ms),
    });
    this.origins = CallOrigins && new CallOrigins<Job>(this);
    this.shared = SharedThread && new SharedThread(this, this.pulse, claims);
  }

  abstract post(message: AppMessage): void;
  /** Lets the worker see the jobs that were sent since the last flush. */
  abstract flush(): void;
  /** Returns false if there is no room. */
  protected abstract transmit(job: Job): boolean;
  /** Has the worker claim a number that is no job's. */
  protected abstract transmitBlank(seq: number): boolean;
  /** Must lead to `exited`, but not synchronously. */
  protected abstract terminate(gently: boolean): void;

  get onlySeat(): number | undefined {
    return this.shared ? undefined : this.lastSeat;
  }

  get takesInstances(): boolean {
    return !this.isEnding && this.lastSeat < LAST_SEAT;
  }

  /** It may be too busy to hear a message. */
  get isBusy(): boolean {
    return this.jobs.size > 0 || this.progress !== 'loaded';
  }

  /** Where its own inspector listens, if it has one. */
  protected get debugPort(): number | undefined {
    return undefined;
  }

  protected get isEnding(): boolean {
    return this.state === 'ending' || this.state === 'ended';
  }

  /** Returns the new instance's seat. */
  admit(listener: SeatListener, opening: Omit<Opening, 'type' | 'seat'>): number {
    const seat = ++this.lastSeat;
    try {
      this.post({ type: 'open', seat, ...opening });
    } catch (error) {
      if (this.seats.size === 0) this.end(KILLED);
      throw inContext(error, 'The args for onInit');
    }
    this.seats.set(seat, listener);
    this.shared?.follow();
    return seat;
  }

  /** Returns false if there is no room. */
  send(job: Job, seat: number): boolean {
    const { jobs } = this;
    for (; jobs.isInUse(jobs.nextSeq); jobs.skip()) {
      if (!this.transmitBlank(jobs.nextSeq)) return false;
    }
    job.seq = jobs.nextSeq;
    job.seat = seat;
    if (!this.transmit(job)) return false;
    jobs.add(job);
    this.shared?.follow();
    if (job.plan.isTimed) this.watchdog.watch(true);
    else if (this.isRemote) this.watchdog.watch(jobs.size > 1);
    return true;
  }

  /** Takes back every job that has not started. */
  recall(): void {
    const jobs = this.jobs.revoke();
    if (jobs.length === 0) return;
    // The sign of life that a stalled host was to give may have been the end of one of these.
    if (this.state === 'stalled') this.pulse.ping();
    this.listener.returned(jobs);
  }

  abort(job: Job, reason: unknown): void {
    if (this.jobs.get(job.seq) !== job) return;
    this.jobs.markAborted(job);
    this.post({ type: 'abort', seq: job.seq, reason });
  }

  /** Sends no more jobs until a sign of life. With `ask`, it asks for one. */
  stall(ask: boolean): void {
    if (this.isEnding) return;
    this.state = 'stalled';
    if (ask) this.pulse.ping();
  }

  /** A time limit for a job or hook of the instance in this seat. */
  limit(seat: number, ms: number, expire: () => void): TimeLimit {
    const { shared, isDebugged } = this;
    return shared?.limit(seat, ms, expire, isDebugged) ?? new TimeLimit(ms, expire, isDebugged);
  }

  /** The instance has stopped. The host ends along with its last one. */
  release(seat: number): void {
    if (this.seats.size === 1 && !this.isReserved) this.end(KILLED, true);
    else this.vacate(seat, KILLED);
  }

  /** Stops waiting for one running job, and leaves its instance alone. */
  abandon(job: Job): void {
    this.lose(job, KILLED);
  }

  /** Ends an instance by force, sparing the others on this host if that is possible. */
  evict(seat: number): void {
    if (this.seats.size === 1) this.end(KILLED);
    else this.shared?.evict(seat);
  }

  protected receiveResult(job: Job, value: unknown, runMs: number | undefined): void {
    if (this.state === 'stalled') this.unstall();
    this.pulse.heard();
    this.listener.result(job, value, runMs);
  }

  protected receive(message: Exclude<WorkerMessage, Request>): void {
    if (message.type === 'heap') return void (this.heapMb = message.mb);
    if (this.progress !== 'loaded') this.progress = message.type === 'ready' ? 'loaded' : 'loading';
    switch (message.type) {
      case 'pong':
        this.pulse.pong();
        return this.unstall();
      case 'occupied':
        return this.shared?.occupied(message.seat, message.ms);
      case 'dying':
        this.lastWords = { cause: message.error };
        return;
      case 'output':
        return void process[message.stream].write(message.data);
      case 'evicted':
        return this.vacate(message.seat, KILLED);
      case 'progress':
      case 'tick':
      case 'state':
        return this.tell(this.jobs.get(message.seq), message);
      case 'declined':
      case 'failed':
        if (message.type === 'declined' && !this.jobs.canBeDeclined(message.seq)) return;
        this.pulse.heard();
        this.unstall();
        return this.tell(this.jobs.take(message.seq), message);
      default:
        this.seats.get(message.seat)?.receive(message);
    }
  }

  protected callerOf(origin: Pick<Request, 'seat' | 'seq'>): Caller {
    return this.listener.callerOf(this.origins!.find(origin));
  }

  /** Ends the host as if it had crashed. */
  protected crash(how: string, reason?: { cause: unknown }): void {
    this.end({ ordered: false, how, ...reason });
  }

  /** Every reply must have been read by now. */
  protected exited(how: string, crash = this.lastWords): void {
    const neverRan = this.progress === 'silent';
    const ending = this.ending ?? { ordered: false, how, ...crash, neverRan };
    this.state = 'ending';
    this.recall();
    this.state = 'ended';
    this.jobs.close(this.isRemote);
    for (const job of this.jobs.all()) this.lose(job, ending);
    for (const seat of [...this.seats.keys()]) this.vacate(seat, ending);
    this.pulse.stop();
    this.origins?.ended(NO_SEAT);
  }

  private end(ending: Ending, gently = false): void {
    if (this.state === 'ended' || (this.state === 'ending' && gently)) return;
    this.state = 'ending';
    this.ending ??= ending;
    this.recall();
    this.terminate(gently);
  }

  /** The thread may be blocked, in which case even its free places are of no use. */
  protected takeBack(started: Job[]): void {
    if (this.state === 'stalled' && this.pulse.isWaiting) return this.recall();
    for (const job of started) this.listener.slow(job);
    this.stall(true);
    this.recall();
  }

  /** Code at a breakpoint cannot be told from code that is stuck. */
  private readonly isDebugged = (): boolean => isDebugged(this.debugPort);

  /** A job or a hook may block its thread for as long as its own limits allow. */
  private patienceMs(): number {
    if (this.isDebugged()) return Infinity;
    const { shared } = this;
    if (shared?.isHeldByGivenUp) return EVICTION_MS;
    const occupant = shared?.occupant;
    const seats = occupant === undefined ? [...this.seats.values()] : [this.seats.get(occupant)];
    const isWorking =
      this.progress !== 'loaded' ||
      seats.some((seat) => seat?.isInHook) ||
      this.jobs.running().some((job) => occupant === undefined || job.seat === occupant);
    return isWorking || !this.isRemote ? Infinity : this.blockedMs;
  }

  private killBlocked(ms: number): void {
    if (ms === EVICTION_MS) this.end(KILLED);
    else this.crash(`was blocked outside any job for over ${ms} ms`);
  }

  private vacate(seat: number, ending: Ending): void {
    const listener = this.seats.get(seat);
    if (listener === undefined) return;
    if (this.shared?.evicting.delete(seat)) {
      for (const job of this.jobs.all()) if (job.seat === seat) this.lose(job, ending);
    }
    this.seats.delete(seat);
    if (this.seats.size === 0) this.end(KILLED, true);
    listener.ended(ending);
    this.origins?.ended(seat);
  }

  private lose(job: Job, ending: Ending): void {
    if (this.jobs.get(job.seq) !== job) return;
    const runsOn = !this.isRemote || this.state !== 'ended';
    if (!runsOn) this.jobs.take(job.seq);
    this.listener.lost(job, ending, runsOn ? this.jobs.drop(job) : undefined);
  }

  private tell(job: Job | undefined, message: JobMessage): void {
    if (job !== undefined) this.listener.report(job, message);
  }

  private unstall(): void {
    if (this.state !== 'stalled') return;
    this.state = 'open';
    this.listener.unstalled();
  }
}
