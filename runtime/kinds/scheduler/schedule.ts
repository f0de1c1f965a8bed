import { afterInput } from '../../base/time-limit.js';
import type { Missed, Overlap } from '../../options/types.js';
import { WallAlarm } from './clock.js';
import { instantAfter, instantsFrom, lastInstant, LATE_MS } from './instants.js';
import type { Timetable } from './when.js';

/** What runs, and when. */
export interface Rule {
  readonly method: string;
  readonly timetable: Timetable;
  readonly timezone?: string;
  readonly overlap: Overlap;
  readonly missed: Missed;
}

export interface TickRunner {
  /** How many ticks can run at once under `overlap: allow`. */
  readonly concurrency: number;
  /** Must lead to `schedule.ended()`, but not synchronously. */
  run(schedule: Schedule, instant: number): void;
  /** It has no instant left, and no tick that could give it one. */
  spent(schedule: Schedule): void;
}

/** A clock that is set back further was wrong before, so cron times that have run will run again. */
const CORRECTION_MS = 3 * 3_600_000;

/** An alarm that is later than this has waited for the app's thread. */
const BUSY_MS = 20;

/** One named schedule: it watches the clock, and decides which of its instants become jobs. */
export class Schedule {
  isActive = false;
  /** Its ticks that are queued, running or between attempts. */
  running = 0;
  private due = Infinity;
  private anchor = 0;
  private lastLook = 0;
  /** Runs of instants that wait for their turn. Any number of them in a row take one entry. */
  private backlog: { first: number; last: number }[] = [];
  private hasFired = false;
  private readonly alarm = new WallAlarm(() => this.look());

  constructor(
    readonly name: string,
    public rule: Rule,
    private readonly runner: TickRunner,
  ) {}

  /** `Infinity` once its one moment, or its last year, has passed. */
  get next(): number {
    return this.isActive ? this.due : this.firstFrom(Date.now());
  }

  /** The instants after `from`, or from the next one on. */
  upcoming(count: number, from: number | undefined): number[] {
    const anchor = this.isActive ? this.anchor : (from ?? Date.now());
    const after = (instant: number): number => instantAfter(this.rule.timetable, instant, anchor);
    return instantsFrom(from === undefined ? this.next : after(from), after, count);
  }

  /** Counts from now. Nothing is made up for the time before. */
  start(): void {
    if (this.isActive) return;
    this.isActive = true;
    this.countFrom(Date.now());
    this.sleep();
  }

  stop(): void {
    this.isActive = false;
    this.dropBacklog();
    this.alarm.clear();
  }

  dropBacklog(): void {
    this.backlog = [];
  }

  /** Leaves it stopped. Ticks that are running still count for `overlap`. */
  replace(rule: Rule): void {
    this.stop();
    this.rule = rule;
    this.hasFired = false;
  }

  ended(): void {
    this.running--;
    this.work();
  }

  private get width(): number {
    return this.rule.overlap === 'allow' ? this.runner.concurrency : 1;
  }

  private readonly after = (instant: number): number =>
    instantAfter(this.rule.timetable, instant, this.anchor);

  private firstFrom(now: number): number {
    const { timetable } = this.rule;
    if (timetable.kind !== 'moment') return instantAfter(timetable, now, now);
    return this.hasFired ? Infinity : timetable.at;
  }

  private countFrom(now: number): void {
    this.anchor = this.lastLook = now;
    this.due = this.firstFrom(now);
  }

  private look(hasReadReplies = false): void {
    const now = Date.now();
    // A tick that has ended meanwhile must not make this one skip.
    if (!hasReadReplies && this.running > 0 && now - this.due > BUSY_MS) {
      return afterInput(() => this.isActive && this.look(true));
    }
    const patience = this.rule.timetable.kind === 'interval' ? LATE_MS : CORRECTION_MS;
    if (this.lastLook - now > patience) this.countFrom(now);
    this.lastLook = now;
    if (now >= this.due) {
      const first = this.due;
      const last = lastInstant(this.after, first, now);
      this.due = this.after(last);
      this.hasFired = true;
      this.take(first, last, now);
    }
    this.sleep();
    this.work();
  }

  private sleep(): void {
    if (this.due === Infinity) this.alarm.clear();
    else this.alarm.set(this.due);
  }

  /** The instants from `first` to `last` have come. */
  private take(first: number, last: number, now: number): void {
    const { missed, overlap, timetable } = this.rule;
    const isLate = now - last > LATE_MS;
    if (missed === 'skip' && isLate) return;
    const catchesUp = missed === 'all' && (isLate || first < last);
    // A single moment has no next tick to leave its work to.
    const maySkip = overlap === 'skip' && !catchesUp && timetable.kind !== 'moment';
    if (maySkip && this.running > 0) return;
    const from = catchesUp ? first : last;
    const tail = this.backlog.at(-1);
    if (tail !== undefined && this.after(tail.last) === from) tail.last = last;
    else this.backlog.push({ first: from, last });
  }

  private work(): void {
    while (this.backlog.length > 0 && this.running < this.width) {
      const head = this.backlog[0]!;
      const instant = head.first;
      head.first = instant < head.last ? this.after(instant) : Infinity;
      if (head.first > head.last) this.backlog.shift();
      this.running++;
      this.runner.run(this, instant);
    }
    if (this.running === 0 && this.next === Infinity) this.runner.spent(this);
  }
}
