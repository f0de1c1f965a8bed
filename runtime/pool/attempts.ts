import { Alarm } from '../base/alarm.js';
import { inContext } from '../base/errors.js';
import type { Ending, Host, HostListener } from '../hosts/host.js';
import { relay } from '../relay/relay.js';
import type { JobMessage, Request, Ruling } from '../wire/messages.js';
import { continueTrace } from '../tracing/trace-context.js';
import { forgetCallees } from './deadlock.js';
import type { Job } from './job.js';
import type { Pool } from './pool.js';
import { retryDelay } from './retry.js';
import { crashError } from './slot-errors.js';
import type { Slot } from './slot.js';

/** Hears from hosts how each attempt went, and settles the job or sends it round again. */
export class Attempts implements HostListener {
  constructor(private readonly pool: Pool) {}

  result(job: Job, value: unknown, runMs: number | undefined): void {
    const { pool } = this;
    const slot = this.vacate(job);
    if (runMs !== undefined) this.measure(job, runMs);
    if (job.extra?.interruption !== undefined) {
      this.failed(job, slot, undefined);
    } else {
      pool.resolveJob(job, value);
      pool.intake.finish(job);
    }
    this.moveOn(slot);
  }

  item(job: Job, value: unknown): void {
    if (!job.isSettled) job.more.stream!.push(value);
  }

  report(job: Job, message: JobMessage): void {
    if (message.type === 'declined') return this.returned([job]);
    if (message.type === 'tick') return job.extra?.onTick?.(message.command);
    if (message.type === 'progress') {
      // In a microtask, so that a listener that throws or calls cannot upset the reading of replies.
      if (!job.isSettled) queueMicrotask(() => job.plan.call?.onProgress?.(message.value));
      return;
    }
    const slot = this.vacate(job);
    this.failed(job, slot, message.error, message.judged ? message : undefined);
    this.moveOn(slot);
    if (this.pool.settings.isolation === 'inline') this.pool.dispatch.yieldIfDue(performance.now());
  }

  unreadable(job: Job, error: unknown): void {
    const { pool } = this;
    const reason = inContext(error, `The result of ${pool.nameOf(job)}`);
    pool.rejectJob(job, reason);
    pool.cancellation.dismiss(job, reason);
  }

  returned(jobs: Job[]): void {
    const { intake } = this.pool;
    const slots = new Set<Slot>();
    for (const [index, job] of jobs.entries()) {
      const slot = this.vacate(job);
      slot.served--;
      slots.add(slot);
      job.slot = undefined;
      if (job.extra) job.extra.interruption = undefined;
      if (job.isSettled) intake.finish(job);
      else intake.requeue(job, jobs[index - 1]);
    }
    for (const slot of slots) this.moveOn(slot);
  }

  lost(job: Job, ending: Ending): void {
    const slot = this.vacate(job);
    this.failed(job, slot, crashError(`${slot.label}, running ${job.plan.method.name},`, ending));
  }

  request(host: Host, request: Request): void {
    const job = request.seq === undefined ? undefined : host.jobs.get(request.seq);
    continueTrace(request.trace, () => relay(host, { pool: this.pool, job }, request));
  }

  unstalled(): void {
    this.pool.dispatch.retryDeferred();
  }

  /** Whether this failure ends the job, with no retry and no word from `onError`. */
  isFinal(job: Job, error: unknown): boolean {
    return !this.needsReview(job, job.slot!) && this.delayBefore(job, error) === undefined;
  }

  private vacate(job: Job): Slot {
    const slot = job.slot!;
    slot.inFlight--;
    const { extra } = job;
    if (extra !== undefined) {
      extra.alarm?.cancel();
      extra.overrun?.cancel();
      if (extra.isCondemning) slot.condemnations--;
      extra.isArmed = extra.isCondemning = false;
      forgetCallees(job);
    }
    return slot;
  }

  private moveOn(slot: Slot): void {
    if (slot.inFlight === 0) slot.reconsider();
    this.pool.dispatch.touchSlot(slot);
  }

  private measure(job: Job, runMs: number): void {
    const { pool } = this;
    const now = performance.now();
    job.plan.pace.record(runMs);
    pool.counters.sample(now - job.queuedAt! - runMs, runMs);
    if (pool.settings.isolation === 'inline') pool.dispatch.yieldIfDue(now);
  }

  /** `judgement` is given when the worker has already asked `onError`, or found that it has none. */
  private failed(job: Job, slot: Slot, thrown: unknown, judgement?: { ruling: Ruling }): void {
    const { pool } = this;
    const { more } = job;
    const { interruption, review } = more;
    // When the review itself crashes or times out, the failure under review still stands.
    const { error } = (judgement ? undefined : review) ??
      interruption ?? { error: slot.screen(thrown) };
    const mustReview = judgement === undefined && this.needsReview(job, slot);
    more.interruption = more.review = undefined;
    job.slot = undefined;
    if (job.isSettled) return pool.intake.finish(job);
    if (mustReview) {
      more.review = { error };
      pool.intake.suspend(job);
      return this.resume(job, error);
    }

    const ruling = judgement?.ruling;
    const delay = this.delayBefore(job, error, ruling);
    if (delay === undefined) return this.giveUp(job, error);
    const changes = typeof ruling === 'object' ? ruling : undefined;
    try {
      if (changes?.args) pool.snapshot(job, changes.args);
    } catch (unsendable) {
      return this.giveUp(job, unsendable);
    }
    if (changes?.elsewhere || slot.endpoint) (more.avoid ??= []).push(slot);
    else more.avoid = undefined;

    pool.counters.retried++;
    more.observation?.span?.retried(error, job.attempt, delay);
    pool.child.emit('retry', { ...pool.eventFor(job), error, attempt: job.attempt++, delay });
    if (more.retryElsewhere) {
      more.retryElsewhere(delay, changes?.args);
      return pool.disown(job, { error });
    }
    pool.intake.suspend(job);
    if (delay === 0) this.resume(job, error);
    else more.alarm = new Alarm(delay, () => this.resume(job, error));
  }

  private needsReview(job: Job, slot: Slot): boolean {
    return slot.hasOnError && !job.isSpent && job.extra?.review === undefined;
  }

  private delayBefore(job: Job, error: unknown, ruling?: Ruling): number | undefined {
    // A second attempt would repeat the items that the caller already has.
    if (job.isSpent || job.extra?.stream?.hasItems) return undefined;
    return retryDelay(job.plan.retry, job.attempt, error, ruling);
  }

  private resume(job: Job, error: unknown): void {
    if (job.state !== 'backoff') return;
    if (this.pool.hasFailed) this.giveUp(job, error);
    else this.pool.intake.resume(job);
  }

  private giveUp(job: Job, error: unknown): void {
    this.pool.rejectJob(job, error);
    this.pool.intake.finish(job);
  }
}
