import { Alarm } from '../base/alarm.js';
import type { Rules } from '../wire/payload.js';
import type { Destination } from './destination.js';
import { JobQueue } from './job-queue.js';
import type { Job } from './job.js';
import { keyFor, keyText } from './keys.js';
import { MARGIN_MS, type Rate, type StartLimit } from './rate-limit.js';
import type { Slot } from './slot.js';

/** A key's jobs go back one by one, each as the last starts. That one may be aborted, or stuck. */
const PATIENCE_MS = 50;

export interface KeyLimitParts {
  readonly rules: Rules;
  /** The workers are a factory's members, each the key of its own jobs. */
  readonly sharesHosts: boolean;
  readonly admission: { leave(job: Job): void };
  readonly intake: { park(job: Job, state: 'delayed'): void; resume(job: Job): void };
  readonly dispatch: { touch(destination: Destination): void };
}

/** One key's recent starts, and what waits for the oldest of them to leave the window. */
interface Window {
  /** When each start ceases to count, earliest first. */
  readonly ends: number[];
  /** Rings when something may go on, or else when the key can be forgotten. */
  readonly alarm: Alarm;
  jobs?: JobQueue<Job>;
  members?: Set<Slot> | undefined;
}

/**
 * `rateLimit.perKey`. A job whose key is at its limit leaves its queue, so that those behind it go
 * on. A member's jobs stay where they are, since nobody else's are behind them.
 */
export class KeyLimits implements StartLimit {
  private readonly windows = new Map<string, Window>();
  /** Jobs that have had their wait, and so go before those that are still aside. */
  private readonly released = new WeakSet<Job>();
  private readonly recorded = new WeakMap<Job, { key: string; end: number }>();

  constructor(
    private readonly rate: Rate,
    private readonly parts: KeyLimitParts,
  ) {}

  holdsBack(job: Job, slot: Slot, from: Destination): boolean {
    const window = this.windows.get(this.keyOf(job, slot));
    if (window === undefined) return false;
    const isFull = this.roomIn(window) === 0;
    if (this.countsForMember(job)) {
      if (!isFull) return false;
      (window.members ??= new Set()).add(slot);
    } else {
      if (!isFull && (!window.jobs?.length || this.released.has(job))) return false;
      this.setAside(job, window);
      this.parts.dispatch.touch(from);
    }
    if (isFull && window.ends[0]! < window.alarm.due) ringAt(window, window.ends[0]!);
    return true;
  }

  record(job: Job, slot: Slot): void {
    const key = this.keyOf(job, slot);
    const span = this.rate.per + MARGIN_MS;
    const end = performance.now() + span;
    const window = this.windows.get(key);
    this.released.delete(job);
    this.recorded.set(job, { key, end });
    if (window === undefined) {
      this.windows.set(key, { ends: [end], alarm: new Alarm(span, () => this.review(key)) });
      return;
    }
    window.ends.push(end);
    if (window.jobs?.length) queueMicrotask(() => this.review(key));
  }

  refund(job: Job): void {
    const { key, end } = this.recorded.get(job)!;
    const ends = this.windows.get(key)?.ends;
    if (ends?.includes(end)) ends.splice(ends.indexOf(end), 1);
    this.released.add(job);
  }

  wouldSetAside(job: Job): boolean {
    const key = job.extra?.key;
    const window = key && this.windows.get(key.text);
    return window !== undefined && this.roomIn(window) <= (window.jobs?.length ?? 0);
  }

  private countsForMember(job: Job): boolean {
    return this.parts.sharesHosts && job.extra?.key === undefined;
  }

  /** A member counts by its identity, so that one that stops and starts afresh gains nothing. */
  private keyOf(job: Job, slot: Slot): string {
    if (!this.countsForMember(job)) return this.ownKeyOf(job);
    return keyText((slot as Slot & { identity: string }).identity, this.parts.rules);
  }

  /** The copies that `$all` makes get their key only here, as it is not to put them in a row. */
  private ownKeyOf(job: Job): string {
    return (job.more.key ??= keyFor(job.plan, job.readArgs(), this.parts.rules)).text;
  }

  private roomIn({ ends }: Window): number {
    const now = performance.now();
    while (ends.length > 0 && ends[0]! <= now) ends.shift();
    return this.rate.max - ends.length;
  }

  private setAside(job: Job, window: Window): void {
    const { admission, intake } = this.parts;
    const jobs = (window.jobs ??= new JobQueue());
    job.queue!.remove(job);
    admission.leave(job);
    intake.park(job, 'delayed');
    if (this.released.delete(job)) jobs.unshift(job);
    else jobs.push(job);
  }

  private review(key: string): void {
    const window = this.windows.get(key);
    if (window === undefined) return;
    const { ends, jobs, members = [] } = window;
    const hasRoom = this.roomIn(window) > 0;
    const next = hasRoom ? jobs?.shift() : undefined;
    window.members = undefined;

    if (jobs?.length) ringAt(window, hasRoom ? performance.now() + PATIENCE_MS : ends[0]!);
    else if (ends.length > 0) ringAt(window, ends.at(-1)!);
    else this.forget(key, window);

    for (const member of members) this.parts.dispatch.touch(member);
    if (next === undefined) return;
    this.released.add(next);
    this.parts.intake.resume(next);
  }

  private forget(key: string, { alarm }: Window): void {
    alarm.cancel();
    this.windows.delete(key);
  }
}

function ringAt({ alarm }: Window, moment: number): void {
  alarm.cancel();
  alarm.restart(moment - performance.now());
}
