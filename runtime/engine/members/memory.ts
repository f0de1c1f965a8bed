import type { Child } from '../../app/child.js';
import { PoolService } from '../../app/pool-service.js';
import type { Job } from '../../pool/job.js';
import type { Pool } from '../../pool/pool.js';
import { ignore } from '../link/session.js';
import { timerRemoved } from './deletion.js';
import type { StoredMembers } from './supervisor.js';
import { Timers } from './timers.js';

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
  addTimer(line: string, job: Job, due: number): void {
    const timers = this.timers.get(line) ?? new Timers(() => this.timers.delete(line));
    this.timers.set(line, timers);
    timers.add(job, due);
    if (this.child.phase !== 'open') queueMicrotask(() => this.dropCast(job));
  }

  /** A call that is made now comes after these, even if their alarm is late. */
  releaseDue(line: string): void {
    this.timers.get(line)?.releaseDue();
  }

  /** It is the turn of `deletion`. */
  erase(line: string, deletion: Job): void {
    const { pool } = this;
    for (const timer of this.timers.get(line)?.jobs ?? []) {
      if (timer.more.keyQueue || timer.serial >= deletion.serial) continue;
      // A cast that is removed on purpose has not failed.
      timer.reject ??= ignore;
      pool.cancel(timer, timerRemoved(pool.name));
    }
    pool.supervisor.erase(line);
    pool.complete(deletion, undefined);
  }

  override seal(): void {
    super.seal();
    for (const timers of this.timers.values()) for (const job of timers.jobs) this.dropCast(job);
  }

  /** As with an engine, a stop does not wait for a timer that nobody awaits. */
  private dropCast(job: Job): void {
    if (job.isCast && job.state === 'delayed' && !job.more.keyQueue)
      this.pool.cancel(job, this.child.stoppedError());
  }
}
