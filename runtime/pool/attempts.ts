import { inContext } from '../base/errors.js';
import type { Ending, HostListener } from '../hosts/types.js';
import type { JobMessage, Ruling } from '../wire/messages.js';
import { stopClocks, type Cancellation } from './cancellation.js';
import type { Counters } from './counters.js';
import type { Dispatch } from './dispatch.js';
import { crashError } from './exits.js';
import type { Intake } from './intake.js';
import type { Job } from './job.js';
import type { Outcomes } from './outcomes.js';
import type { Retries } from './retries.js';
import type { Slot } from './slot.js';
import type { Timeouts } from './timeouts.js';
import type { WaitTracking } from './wait-tracking.js';

export interface AttemptParts extends Pick<HostListener<Job>, 'callerOf' | 'request'> {
  readonly counters: Pick<Counters, 'sample' | 'fallbacks'>;
  readonly outcomes: Pick<Outcomes, 'resolve'>;
  readonly intake: Pick<Intake, 'finish' | 'requeue'>;
  readonly dispatch: Pick<Dispatch, 'touchSlot' | 'retryDeferred' | 'yieldIfDue'>;
  readonly cancellation: Pick<Cancellation, 'cancel'>;
  readonly timeouts: Timeouts;
  readonly retries: Retries;
  readonly nesting: WaitTracking | undefined;
}

/** Hears from hosts how each attempt goes, and frees its worker when it has ended. */
export class Attempts implements HostListener<Job> {
  readonly callerOf: HostListener<Job>['callerOf'];
  readonly request: HostListener<Job>['request'];

  constructor(private readonly parts: AttemptParts) {
    this.callerOf = parts.callerOf;
    this.request = parts.request;
  }

  running(job: Job): void {
    this.parts.timeouts.start(job);
  }

  slow(job: Job): void {
    job.slot!.depth = 0;
  }

  result(job: Job, value: unknown, runMs: number | undefined): void {
    if (runMs !== undefined) this.measure(job, runMs);
    if (job.extra !== undefined && isInterrupted(job)) return this.failed(job, undefined);
    const slot = this.vacate(job);
    job.extra?.onAttemptEnd?.(true);
    this.parts.outcomes.resolve(job, value);
    this.parts.intake.finish(job);
    this.moveOn(slot);
  }

  item(job: Job, value: unknown): void {
    if (job.call === 'settled') return;
    // From now on, the producer may have to wait for the work that reads it.
    if (job.more.waiter) this.parts.nesting!.waitsOf(job);
    job.more.stream!.push(value);
  }

  report(job: Job, message: JobMessage): void {
    switch (message.type) {
      case 'declined':
        return this.returned([job]);
      case 'state':
        return void (job.more.savedState = message.state);
      case 'tick':
        return job.extra?.onTick?.(message.command);
      case 'progress':
        if (job.call === 'settled') return;
        // In a microtask, so that a listener that throws or calls cannot upset the reading of replies.
        return queueMicrotask(() => job.plan.call?.onProgress?.(message.value));
      case 'failed':
        this.failed(job, message.error, message.judged ? message : undefined);
        return this.parts.dispatch.yieldIfDue(performance.now());
    }
  }

  unreadable(job: Job, error: unknown): void {
    const reason = inContext(error, `The result of ${job.plan.label}`);
    this.parts.cancellation.cancel(job, reason);
  }

  fellBack(): void {
    this.parts.counters.fallbacks.results++;
  }

  returned(jobs: Job[]): void {
    const { intake } = this.parts;
    // All leave their workers first, as what follows for one may cancel or recall the others.
    const slots = new Set<Slot>();
    for (const job of jobs) {
      job.slot!.sent--;
      slots.add(this.vacate(job));
      job.state = 'queued';
    }
    for (const [index, job] of jobs.entries()) {
      if (job.state !== 'queued' || job.queue !== undefined) continue;
      if (job.call === 'settled' && job.extra?.review?.state !== 'sent') intake.finish(job);
      else intake.requeue(job, jobs[index - 1]);
    }
    for (const slot of slots) this.moveOn(slot);
  }

  lost(job: Job, ending: Ending, end: Promise<void> | undefined): void {
    const worker = `${job.slot!.label}, running ${job.plan.method.name},`;
    if (end) job.more.lingering = end;
    this.failed(job, crashError(worker, ending), undefined, false);
  }

  unstalled(): void {
    this.parts.dispatch.retryDeferred();
  }

  private failed(job: Job, thrown: unknown, judgement?: { ruling: Ruling }, movesOn = true): void {
    const { clocks } = job.more;
    const error = clocks && clocks.state !== 'timed' ? clocks.error : job.slot!.screen(thrown);
    const slot = this.vacate(job);
    job.more.onAttemptEnd?.(false);
    this.parts.retries.failed(job, slot, error, judgement);
    if (movesOn) this.moveOn(slot);
  }

  private vacate(job: Job): Slot {
    const slot = job.slot!;
    slot.inFlight--;
    if (job.extra !== undefined) {
      stopClocks(job);
      this.parts.nesting?.endWaits(job);
    }
    job.slot = undefined;
    return slot;
  }

  private moveOn(slot: Slot): void {
    if (slot.inFlight === 0) slot.reconsider();
    this.parts.dispatch.touchSlot(slot);
  }

  private measure(job: Job, runMs: number): void {
    const now = performance.now();
    job.plan.runTime.record(runMs);
    this.parts.counters.sample(now - job.queuedAt! - runMs, runMs);
    this.parts.dispatch.yieldIfDue(now);
  }
}

function isInterrupted({ more: { clocks } }: Job): boolean {
  return clocks !== undefined && clocks.state !== 'timed';
}
