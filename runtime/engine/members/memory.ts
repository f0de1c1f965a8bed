import type { Child } from '../../app/child.js';
import { PoolService } from '../../app/pool-service.js';
import { SENDER } from '../../clients/view.js';
import type { Job } from '../../pool/job.js';
import type { Pool } from '../../pool/pool.js';
import type { DistributedView } from '../clients/views.js';
import { ignore } from '../link/session.js';
import { timerRemoved } from './deletion.js';
import type { StoredMembers } from './supervisor.js';
import { Timers, type Timer } from './timers.js';

/** A distributed factory with no engine. Its timers are the pool's delayed jobs. */
export class MembersInMemory extends PoolService<StoredMembers> {
  /** By line. */
  private readonly timers = new Map<string, Timers>();

  constructor(
    private readonly child: Child,
    pool: Pool<StoredMembers>,
  ) {
    super(pool);
  }

  /** For a job that is about to be submitted with a delay that never ends. */
  addTimer(line: string, timer: Timer): void {
    const timers = this.timers.get(line) ?? new Timers(() => this.timers.delete(line));
    this.timers.set(line, timers);
    timers.add(timer);
    if (this.child.phase !== 'open') queueMicrotask(() => this.dropCast(timer.job));
  }

  /** A call that is made now comes after these, even if their alarm is late. */
  releaseDue(line: string): void {
    this.timers.get(line)?.releaseDue();
  }

  /** It is the turn of `deletion`. */
  erase(line: string, deletion: Job): void {
    const { pool } = this;
    const { seen } = (this.child.client as DistributedView)[SENDER];
    for (const { job, isOwn } of this.timers.get(line)?.unfinished ?? []) {
      if (job === deletion || (job.serial > deletion.serial && !isOwn)) continue;
      // A cast that is removed on purpose has not failed.
      const id = job.plan.call!.id;
      job.reject ??= ignore;
      if (id === undefined) pool.cancel(job, timerRemoved(pool.name));
      else seen.cancel(id);
    }
    pool.supervisor.erase(line);
    pool.complete(deletion, undefined);
  }

  override seal(): void {
    super.seal();
    for (const { unfinished } of this.timers.values()) {
      for (const { job } of unfinished) this.dropCast(job);
    }
  }

  /** As with an engine, a stop does not wait for a timer that nobody awaits. */
  private dropCast(job: Job): void {
    if (job.isCast && job.state === 'delayed' && !job.more.keyQueue)
      this.pool.cancel(job, this.child.stoppedError());
  }
}
