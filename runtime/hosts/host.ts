import { Alarm } from '../base/alarm.js';
import { inContext } from '../base/errors.js';
import type { Job } from '../pool/job.js';
import { nextSeq, previousSeq, seqDistance } from '../wire/claims.js';
import type { Answer, AppMessage, JobMessage, Opening } from '../wire/messages.js';
import type { Request, SeatMessage, WorkerMessage } from '../wire/messages.js';
import { InFlight } from './in-flight.js';

/** How an instance's time on a host ended. */
export interface Ending {
  /** poolgen ended it on purpose. */
  readonly ordered: boolean;
  /** Completes "the worker ...". */
  readonly how: string;
  readonly cause?: unknown;
  /** The host ended before it had said anything, so its entry never ran. */
  readonly neverRan?: boolean;
}

/** Whoever holds a seat on a host. */
export interface Tenant {
  receive(message: SeatMessage): void;
  ended(ending: Ending): void;
}

/** Jobs have left `host.jobs` by the time that they are reported, but for those that go on running. */
export interface HostListener {
  result(job: Job, value: unknown, runMs: number | undefined): void;
  item(job: Job, value: unknown): void;
  report(job: Job, message: JobMessage): void;
  /** The result or item that is reported next could not be decoded. */
  unreadable(job: Job, error: unknown): void;
  /** These had not started, and never will here. They come last to first. */
  returned(jobs: Job[]): void;
  /** It had started, and its worker is gone. */
  lost(job: Job, ending: Ending): void;
  request(host: Host, request: Request): void;
  /** The host takes jobs again. */
  unstalled(host: Host): void;
}

/** How long a shared host has to drop one instance, before it counts as stuck and is killed. */
const EVICTION_MS = 500;

const KILLED: Ending = { ordered: true, how: 'was killed to end a job that would not stop' };

/**
 * The seam between a pool and the place where its code runs. Subclasses move bytes and end the
 * thread or process. This class keeps the books: which jobs are there, and which have started.
 */
export abstract class Host {
  readonly jobs = new InFlight();
  /** It takes no jobs for now: it is stuck, its ring is full, or it is ending. */
  stalled = false;
  isEnding = false;
  /** The watchdog has it on its list. */
  isWatched = false;
  /** The dispatcher has yet to flush it. */
  isUnflushed = false;
  /** Whether jobs can wait on the worker's side, to start without a round trip. */
  abstract readonly buffersJobs: boolean;
  onExit: (() => void) | undefined;
  private readonly tenants = new Map<number, Tenant>();
  private readonly evictions = new Map<number, Alarm>();
  private lastSeat = 0;
  private lastSent = 0;
  /** The last job that a recall covered, until the worker's claims have passed it. */
  private lastRecalled: number | undefined;
  protected hasExited = false;
  private hasSpoken = false;
  private lastWords: { cause: unknown } | undefined;

  constructor(protected readonly listener: HostListener) {}

  abstract post(message: AppMessage): void;
  /** Lets the worker see the jobs that were sent since the last flush. */
  abstract flush(): void;
  protected abstract transmit(job: Job, seat: number): boolean;
  protected abstract lastClaimed(): number;
  protected abstract revoke(last: number): number;
  /** Must lead to `exited`, but not synchronously. */
  protected abstract terminate(gently: boolean): void;

  get population(): number {
    return this.tenants.size;
  }

  /** The last job that has started, or that never will. */
  get claimed(): number {
    return this.hasExited ? this.lastSent : this.sinceRecall(this.lastClaimed());
  }

  get unclaimed(): number {
    return seqDistance(this.lastSent, this.claimed);
  }

  hasStarted(job: Job, claimed = this.claimed): boolean {
    return seqDistance(job.seq, claimed) <= 0;
  }

  /** Returns the new instance's seat. */
  admit(tenant: Tenant, opening: Omit<Opening, 'type' | 'seat'>): number {
    const seat = ++this.lastSeat;
    try {
      this.post({ type: 'open', seat, ...opening });
    } catch (error) {
      if (this.tenants.size === 0) this.end(false);
      throw inContext(error, 'The args for onInit');
    }
    this.tenants.set(seat, tenant);
    return seat;
  }

  send(job: Job, seat: number): boolean {
    job.seq = nextSeq(this.lastSent);
    if (!this.transmit(job, seat)) return false;
    this.lastSent = job.seq;
    this.jobs.add(job);
    return true;
  }

  /** Takes back every job that has not started. */
  recall(): void {
    if (this.jobs.size === 0 || this.hasExited) return;
    const claimed = this.sinceRecall(this.revoke(this.lastSent));
    const jobs: Job[] = [];
    for (let seq = this.lastSent; seq !== claimed; seq = previousSeq(seq)) {
      if (this.jobs.get(seq)?.isSpent === false) jobs.push(this.jobs.take(seq)!);
    }
    this.lastRecalled = this.lastSent;
    if (jobs.length === 0) return;
    // The sign of life that a stalled host was to give may have been the end of one of these.
    if (this.stalled && !this.isEnding) this.stall(true);
    this.listener.returned(jobs);
  }

  abort(job: Job, reason: unknown): void {
    this.post({ type: 'abort', seq: job.seq, reason });
  }

  answer(answer: Answer): void {
    this.post(answer);
  }

  /** Sends no more jobs until a sign of life. With `ask`, it asks for one. */
  stall(ask: boolean): void {
    this.stalled = true;
    if (ask) this.post({ type: 'ping' });
  }

  /** The instance has stopped. The host ends along with its last one. */
  release(seat: number): void {
    if (this.tenants.size === 1) this.end(true);
    else this.vacate(seat, KILLED);
  }

  /** Stops waiting for one running job, and leaves its instance alone. */
  abandon(job: Job): void {
    this.lose(job, KILLED);
  }

  /** Ends an instance by force, sparing the others on this host if that is possible. */
  evict(seat: number): void {
    if (this.tenants.size === 1) return this.end(false);
    if (this.evictions.has(seat)) return;
    this.recall();
    this.post({ type: 'evict', seat });
    this.evictions.set(seat, new Alarm(EVICTION_MS, () => this.end(false)));
  }

  protected receiveResult(job: Job, value: unknown, runMs: number | undefined): void {
    if (this.stalled) this.unstall();
    this.listener.result(job, value, runMs);
  }

  protected receive(message: WorkerMessage): void {
    this.hasSpoken = true;
    switch (message.type) {
      case 'pong':
        return this.unstall();
      case 'dying':
        this.lastWords = { cause: message.error };
        return;
      case 'output':
        return void process[message.stream].write(message.data);
      case 'request':
        return this.listener.request(this, message);
      case 'evicted':
        return this.vacate(message.seat, KILLED);
      case 'progress':
      case 'tick':
        return this.tell(this.jobs.get(message.seq), message);
      case 'failed':
      case 'declined':
        this.unstall();
        return this.tell(this.jobs.take(message.seq), message);
      default:
        this.tenants.get(message.seat)?.receive(message);
    }
  }

  /** Every reply must have been read by now. */
  protected exited(how: string, crash = this.lastWords): void {
    const ending = this.isEnding
      ? KILLED
      : { ordered: false, how, ...crash, neverRan: !this.hasSpoken };
    this.isEnding = this.stalled = true;
    this.recall();
    this.hasExited = true;
    for (const job of this.jobs.all()) this.lose(job, ending);
    for (const seat of [...this.tenants.keys()]) this.vacate(seat, ending);
    this.onExit?.();
  }

  private end(gently: boolean): void {
    if (this.isEnding && gently) return;
    this.isEnding = this.stalled = true;
    this.recall();
    this.terminate(gently);
  }

  private vacate(seat: number, ending: Ending): void {
    const tenant = this.tenants.get(seat);
    if (tenant === undefined) return;
    if (this.evictions.has(seat)) {
      this.evictions.get(seat)!.cancel();
      this.evictions.delete(seat);
      this.unstall();
      for (const job of this.jobs.all()) if (job.slot === tenant) this.lose(job, ending);
    }
    this.tenants.delete(seat);
    if (this.tenants.size === 0 && !this.isEnding) this.end(true);
    tenant.ended(ending);
  }

  private lose(job: Job, ending: Ending): void {
    if (this.jobs.take(job.seq) === job) this.listener.lost(job, ending);
  }

  private tell(job: Job | undefined, message: JobMessage): void {
    if (job !== undefined) this.listener.report(job, message);
  }

  private unstall(): void {
    if (!this.stalled || this.isEnding) return;
    this.stalled = false;
    this.listener.unstalled(this);
  }

  /** A ledger's claim word does not move past revoked jobs by itself. */
  private sinceRecall(claimed: number): number {
    const { lastRecalled, lastSent } = this;
    if (lastRecalled === undefined) return claimed;
    const isNewer = seqDistance(claimed, lastRecalled) > 0 && seqDistance(lastSent, claimed) >= 0;
    if (isNewer || seqDistance(lastSent, lastRecalled) < 0) this.lastRecalled = undefined;
    return this.lastRecalled ?? claimed;
  }
}
