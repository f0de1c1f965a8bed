import { Alarm } from '../base/alarm.js';
import { PoolgenError } from '../base/errors.js';
import type { Job } from './job.js';
import { deadlineOf, type CallSettings } from './plan.js';
import type { Pool } from './pool.js';
import { SignalWatch } from '../base/signal-watch.js';

export function deadlineError(what: string): PoolgenError {
  return new PoolgenError('POOLGEN_DEADLINE', `${what} did not finish before its deadline`);
}

/** Throws if a call is over before it has begun. */
export function assertNotCancelled(call: CallSettings, what: string): void {
  if (call.signal?.aborted) throw call.signal.reason;
  if (deadlineOf(call) <= 0) throw deadlineError(what);
}

/** Ends jobs early, at whatever stage they are. */
export class Cancellation {
  private readonly signals = new SignalWatch<Job>((job, reason) => this.cancel(job, reason));

  constructor(private readonly pool: Pool) {}

  watch(job: Job, call: CallSettings): void {
    if (call.signal) this.signals.add(call.signal, job);
    if (call.deadline === undefined) return;
    job.more.deadline = new Alarm(deadlineOf(call), () => {
      this.cancel(job, deadlineError(this.pool.nameOf(job)));
    });
  }

  forget(job: Job): void {
    const signal = job.plan.call?.signal;
    if (signal) this.signals.delete(signal, job);
    job.extra?.deadline?.cancel();
  }

  /** Rejects at once. A running attempt gets its signal, and `graceMs` to end before a kill. */
  cancel(job: Job, reason: unknown, graceMs = job.plan.settings.grace): void {
    const { pool } = this;
    if (job.state === 'leased') return job.more.lease!.cancel(reason);
    const host = job.slot?.host;
    if (job.state === 'sent' && !host!.hasStarted(job)) host!.recall();
    if (job.state === 'done') return;
    if (job.state === 'sent') this.interrupt(job, reason, graceMs);
    pool.rejectJob(job, reason);
    if (job.state === 'sent') this.forget(job);
    else pool.intake.finish(job);
  }

  /** The caller has had its answer. A running attempt gets its signal, but only its limits kill it. */
  dismiss(job: Job, reason: unknown): void {
    if (job.state === 'sent' && job.slot!.host!.hasStarted(job)) job.slot!.host!.abort(job, reason);
    else this.cancel(job, reason, Infinity);
  }

  cancelWhere(isMeant: (job: Job) => boolean, reason: unknown): void {
    for (const job of this.unfinishedJobs()) if (isMeant(job)) this.cancel(job, reason);
  }

  /** Tells a running attempt to stop. The job's fate is decided when it has. */
  interrupt(job: Job, error: unknown, graceMs: number): void {
    const { more, slot } = job;
    if (more.interruption !== undefined && graceMs > 0) return;
    more.interruption ??= { error };
    more.alarm?.cancel();
    more.overrun?.cancel();
    slot!.host!.abort(job, error);
    more.alarm = new Alarm(graceMs, () => slot!.crew.overdue(slot!, job));
    if (more.isCondemning || graceMs === Infinity || !slot!.crew.killsOverdue) return;
    more.isCondemning = true;
    slot!.condemnations++;
    slot!.host!.recall();
  }

  /** Last in line first, so that ending them in this order lets none of them start. */
  private unfinishedJobs(): Job[] {
    const { blocked, parked, lobby } = this.pool.intake;
    const slots = [...this.pool.crew.slots];
    const homes = [lobby, ...this.pool.crew.teams(), ...slots, ...slots.map((slot) => slot.lease)];
    return [
      ...blocked.toArray(),
      ...[...parked].reverse(),
      ...homes.flatMap((home) => home?.queue?.toArray() ?? []),
      ...[...this.pool.hosts()].flatMap((host) => host.jobs.all()),
    ];
  }
}
