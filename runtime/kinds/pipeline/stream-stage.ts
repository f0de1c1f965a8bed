import { Alarm } from '../../base/alarm.js';
import type { LocalSender } from '../../clients/local-sender.js';
import type { Slot } from '../../pool/slot.js';
import { slotsOf } from '../../pool/worker-group.js';
import { STREAM_WINDOW } from '../../wire/messages.js';
import type { Piece } from './item.js';
import { cancelCalls, isOfStage, senderFor } from './stage-calls.js';
import { StageStream } from './stage-stream.js';
import { Stage, type StageParts } from './stage.js';

const WIDEST_WINDOW = 256;
/** How often a generator that waits is looked at, to see whether its worker is needed. */
const LOOK_MS = 50;

/** A generator method. It waits at a `yield` while `room` values are in the stages behind it. */
export class StreamStage extends Stage {
  private readonly sender = senderFor(this.parts.child, this.pool) as LocalSender;
  private readonly hungry = new Set<StageStream>();
  private isCongested = false;
  /** About the most values that a recent call has given. */
  private yields: number;
  private alarm: Alarm | undefined;
  private isLookDue = false;

  constructor(
    parts: StageParts,
    private readonly room: number,
  ) {
    super(parts);
    this.yields = room;
  }

  override get isHeldBack(): boolean {
    return this.isCongested && this.size > 0;
  }

  override feed(): void {
    // It goes on at half, so that values move in runs.
    const wasCongested = this.isCongested;
    this.isCongested = this.sizeBehind >= (wasCongested ? this.room / 2 : this.room);
    if (this.hungry.size > 0) this.feedStreams();
    if (!this.isCongested) super.feed();
  }

  override close(reason: Error | undefined): void {
    super.close(reason);
    this.alarm?.cancel();
  }

  /** As many calls as should fill the room. With few, it leaves a worker for the stages behind it. */
  protected override get width(): number {
    const { pool, parts } = this;
    const least = pool.supervisor.capacity - (parts.next?.leadsTo(pool) ? 1 : 0);
    return Math.min(Math.max(Math.floor(this.room / this.yields), least, 1), super.width);
  }

  protected call(piece: Piece): void {
    const job = this.sender.createJob(this.parts.method, [piece.value]);
    const window = Math.max(Math.min(this.room >> 2, WIDEST_WINDOW), STREAM_WINDOW);
    const stream = new StageStream(job, window, this.room, {
      passOn: (value) => {
        this.passOn(piece.item, value);
        this.parts.changed();
      },
      wantsMore: (each) => {
        this.hungry.add(each);
        this.isLookDue ||= each.buffer === 'full' && this.parts.next?.leadsTo(this.pool) === true;
        this.parts.changed();
      },
    });
    job.more.stream = stream;
    new Promise((resolve, reject) => {
      job.resolve = resolve;
      job.reject = reject;
      this.pool.submit(job);
    }).then(
      () => {
        this.end(stream);
        this.succeed(piece);
      },
      (error: unknown) => {
        this.end(stream);
        this.fail(piece, error);
      },
    );
  }

  protected cancel(reason: Error): void {
    cancelCalls(this.sender, this.pool, reason);
  }

  private end(stream: StageStream): void {
    stream.release();
    this.hungry.delete(stream);
    this.yields = Math.max(stream.count, this.yields / 2, 1);
  }

  private feedStreams(): void {
    const looks = this.isLookDue && this.isCongested;
    this.isLookDue = false;
    for (const stream of this.hungry) {
      if (looks && !stream.isUnbounded) stream.isUnbounded = this.isInTheWay(stream);
      if (this.isCongested && stream.hasBegun && !stream.isUnbounded) continue;
      this.hungry.delete(stream);
      stream.grant();
    }
    if (this.hungry.size === 0) return;
    this.alarm ??= new Alarm(LOOK_MS, () => {
      this.alarm = undefined;
      this.isLookDue = true;
      this.parts.changed();
    });
  }

  /** Whether the room that it waits for may never come while it keeps its worker. */
  private isInTheWay({ job: own, buffer }: StageStream): boolean {
    const { pool } = this;
    if (buffer !== 'full') return false;
    if (!pool.isRunning && this.parts.next!.awaitsRestart()) return true;
    const jobs = pool.unfinishedJobs();
    const parked = jobs.filter((job) => job.extra?.stream?.buffer === 'full');
    const isTaken = (slot: Slot): boolean =>
      parked.filter((job) => job.slot === slot).length >= (slot.isDraining ? 1 : slot.capacity) ||
      slot.state === 'gone';
    return jobs.some((job) => {
      // Any pipeline's stage counts, and so does a call that a worker waits for.
      if (job.plan === own.plan || !(isOfStage(job) || job.extra?.waiter)) return false;
      if (job.state === 'held') return job.more.keyQueue!.leader === own;
      const slots = job.home === undefined || job.hasStarted ? [] : slotsOf(job.home);
      return slots.includes(own.slot!) && slots.every(isTaken);
    });
  }
}
