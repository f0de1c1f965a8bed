import { SignalWatch } from '../base/signal-watch.js';
import { TimeLimit } from '../base/time-limit.js';
import { deadlineError, deadlineOf, type CallSettings } from '../options/call.js';
import type { Intake } from './intake.js';
import type { Job } from './job.js';
import type { Outcomes } from './outcomes.js';

export interface CancellationParts {
  readonly intake: Pick<Intake, 'refuse'>;
  readonly outcomes: Pick<Outcomes, 'reject'>;
  /** Whether an attempt that outlasts its grace takes its worker with it, or is given up alone. */
  readonly killsOverdue: boolean;
  /** Last in line first, so that ending them in this order lets none of them start. */
  unfinishedJobs(): Job[];
}

/** Ends jobs early, at whatever stage they are. */
export class Cancellation {
  private readonly signals = new SignalWatch<Job>((job, reason) => this.cancel(job, reason));

  constructor(private readonly parts: CancellationParts) {}

  watch(job: Job, call: CallSettings): void {
    if (call.signal) this.signals.add(call.signal, job);
    if (call.deadline === undefined) return;
    job.more.deadline = new TimeLimit(deadlineOf(call), () => {
      this.cancel(job, deadlineError(job.plan.label));
    });
  }

  forget(job: Job): void {
    const signal = job.plan.call?.signal;
    if (signal) this.signals.delete(signal, job);
    job.extra?.deadline?.cancel();
  }

  /** Rejects at once. A running attempt gets its signal, and `graceMs` to end before a kill. */
  cancel(job: Job, reason: unknown, graceMs = job.plan.settings.grace): void {
    if (job.state === 'leased') return job.more.checkout!.cancel(reason);
    job.recall();
    if (job.state === 'done') return;
    if (job.state !== 'sent') return this.parts.intake.refuse(job, reason);
    this.interrupt(job, reason, graceMs);
    job.more.review = undefined;
    this.parts.outcomes.reject(job, reason);
    this.forget(job);
  }

  cancelWhere(isMeant: (job: Job) => boolean, reason: unknown): void {
    for (const job of this.parts.unfinishedJobs()) if (isMeant(job)) this.cancel(job, reason);
  }

  /** Tells a running attempt to stop. The job's fate is decided when it has. */
  interrupt(job: Job, reason: unknown, graceMs: number): void {
    const { killsOverdue } = this.parts;
    const { clocks } = job.more;
    const slot = job.slot!;
    const host = slot.host!;
    const earlier = clocks?.state === 'timed' ? undefined : clocks;
    if (earlier !== undefined && graceMs > 0) return;
    stopClocks(job);
    host.abort(job, reason);
    const isDoomed = killsOverdue && graceMs !== Infinity;
    job.more.clocks = {
      state: isDoomed ? 'doomed' : 'interrupted',
      error: earlier ? earlier.error : reason,
      grace: host.limit(job.seat, graceMs, () => (killsOverdue ? slot.kill() : slot.abandon(job))),
    };
    if (!isDoomed) return;
    slot.doomed++;
    host.recall();
  }
}

/** Stops the timeout or the grace of the job's attempt. */
export function stopClocks({ more, slot }: Job): void {
  const { clocks } = more;
  if (clocks === undefined) return;
  more.clocks = undefined;
  if (clocks.state === 'doomed') slot!.doomed--;
  if (clocks.state !== 'timed') return clocks.grace.cancel();
  clocks.timeout.cancel();
  clocks.overrun?.cancel();
}
