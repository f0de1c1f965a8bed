import { Alarm } from '../base/alarm.js';
import type { Ruling } from '../wire/messages.js';
import type { Intake } from './intake.js';
import type { Job } from './job.js';
import type { Lifecycle } from './lifecycle.js';
import type { Outcomes } from './outcomes.js';
import { retryDelay } from './retry.js';
import type { Slot } from './slot.js';

export interface RetryParts {
  readonly lifecycle: Readonly<Lifecycle>;
  readonly intake: Pick<Intake, 'suspend' | 'resume' | 'refuse' | 'finish'>;
  readonly outcomes: Pick<Outcomes, 'retried' | 'disown'>;
  /** How long a retry waits for an attempt that was given up, but runs on. */
  readonly lingerMs: number;
  /** Replaces the job's arguments. Throws if they cannot be sent. */
  snapshot(job: Job, args: unknown[]): void;
}

/** Decides what follows a failed attempt: a word from `onError`, another attempt, or the end. */
export class Retries {
  constructor(private readonly parts: RetryParts) {}

  /** `judgement` is given when the worker has already asked `onError`, or found that it has none. */
  failed(job: Job, slot: Slot, thrown: unknown, judgement?: { ruling: Ruling }): void {
    const { intake } = this.parts;
    const { more } = job;
    const { review } = more;
    const isOpen = job.call !== 'settled';
    const isUnjudged = review ? review.state === 'due' : isOpen && slot.hasOnError && !job.isSpent;
    // When the review itself crashes or times out, the failure under review still stands.
    const error = review && !judgement ? review.error : thrown;
    more.review = undefined;
    if (isUnjudged && !judgement) {
      more.review = { state: 'sent', error };
      intake.suspend(job);
      this.resume(job, error);
    } else if (isOpen) {
      this.follow(job, slot, error, judgement?.ruling);
    } else {
      intake.finish(job);
    }
  }

  private follow(job: Job, slot: Slot, error: unknown, ruling: Ruling): void {
    const { parts } = this;
    const { more } = job;
    const delay = retryDelay(job, error, ruling);
    if (delay === undefined) return parts.intake.refuse(job, error);
    const changes = typeof ruling === 'object' ? ruling : undefined;
    try {
      if (changes?.args) parts.snapshot(job, changes.args);
    } catch (unsendable) {
      return parts.intake.refuse(job, unsendable);
    }
    if (changes?.elsewhere || slot.endpoint) (more.avoid ??= []).push(slot);
    else more.avoid = undefined;

    parts.outcomes.retried(job, error, delay);
    job.attempt++;
    parts.intake.suspend(job);
    more.onBackoff?.();
    this.afterLastAttempt(job, () => {
      if (more.retryElsewhere) {
        more.retryElsewhere(delay, changes?.args);
        parts.outcomes.disown(job, { error });
        parts.intake.finish(job);
      } else if (delay > 0) {
        more.alarm = new Alarm(delay, () => this.resume(job, error));
      } else {
        this.resume(job, error);
      }
    });
  }

  private afterLastAttempt(job: Job, act: () => void): void {
    const { more } = job;
    const { lingering } = more;
    if (lingering === undefined) return act();
    const goOn = (): void => {
      if (job.state !== 'backoff' || more.lingering !== lingering) return;
      more.lingering = undefined;
      more.alarm!.cancel();
      act();
    };
    more.alarm = new Alarm(this.parts.lingerMs, goOn);
    void lingering.then(goOn);
  }

  private resume(job: Job, error: unknown): void {
    const { lifecycle, intake } = this.parts;
    if (job.state !== 'backoff') return;
    if (lifecycle.state === 'failed') intake.refuse(job, error);
    else intake.resume(job);
  }
}
