import type { Job, StreamReader } from '../../pool/job.js';
import { STREAM_WINDOW } from '../../wire/messages.js';

export interface StreamListener {
  passOn(value: unknown): void;
  /** It is low on credit. */
  wantsMore(stream: StageStream): void;
}

/**
 * The app's end of one call of a generator stage. While a retry could follow, its values are kept
 * back, so that those of a failed attempt go no further. Past `mostKept` they go on, and as with
 * any stream there is then no retry.
 */
export class StageStream implements StreamReader {
  hasBegun = false;
  /** How many values the present attempt has given. */
  count = 0;
  /** It runs to its end whatever piles up, since its worker is needed. */
  isUnbounded = false;
  private granted = STREAM_WINDOW;
  private attempt = 1;
  private kept: unknown[] = [];

  /** The producer may be `window` values ahead. */
  constructor(
    readonly job: Job,
    private readonly window: number,
    private readonly mostKept: number,
    private readonly listener: StreamListener,
  ) {}

  get buffer(): StreamReader['buffer'] {
    return this.isRunning && this.count >= this.granted ? 'full' : 'empty';
  }

  get isRunning(): boolean {
    return this.job.state === 'sent' && this.job.attempt === this.attempt;
  }

  push(value: unknown): void {
    const { job } = this;
    this.followAttempt();
    this.count++;
    this.kept.push(value);
    if (this.hasBegun || job.attempt >= job.plan.retry.attempts || this.count > this.mostKept) {
      this.release();
    }
    if (this.granted - this.count <= STREAM_WINDOW / 2) this.listener.wantsMore(this);
  }

  grant(): void {
    const items = this.count + this.window - this.granted;
    if (!this.isRunning || items <= 0) return;
    this.granted += items;
    this.job.slot!.host!.post({ type: 'credit', seq: this.job.seq, items });
  }

  /** Passes on what the latest attempt has given. */
  release(): void {
    this.followAttempt();
    this.hasBegun = true;
    for (const value of this.kept) this.listener.passOn(value);
    this.kept.length = 0;
  }

  private followAttempt(): void {
    if (this.job.attempt === this.attempt) return;
    this.attempt = this.job.attempt;
    this.granted = STREAM_WINDOW;
    this.count = this.kept.length = 0;
  }
}
