import { PoolgenError } from '../../base/errors.js';
import { clearedError } from '../../clients/managed-view.js';
import { pause } from '../link/link.js';
import { ignore } from '../link/session.js';
import type { StoredQueue } from '../stored-queue.js';
import type { Call } from './call.js';
import type { Inbox } from './inbox.js';

const CALLS_PER_ROUND = 200;

/**
 * Asks the server about calls that are still waiting, a few at a time and in turn. That settles the
 * ones that get no reply: a duplicate of another call, or a job that the server has lost.
 */
export class Audit {
  private readonly calls = new Set<Call>();
  private isRunning = false;

  constructor(
    private readonly queue: StoredQueue,
    private readonly inbox: Inbox,
    private readonly everyMs: number,
  ) {}

  add(call: Call): void {
    this.calls.add(call);
    if (!this.isRunning) void this.run();
  }

  delete(call: Call): void {
    this.calls.delete(call);
  }

  private async run(): Promise<void> {
    this.isRunning = true;
    while (this.calls.size > 0) {
      await pause(this.everyMs);
      // An outage that lasts is noticed by the inbox, which rejects the calls.
      while (await this.round().catch(ignore));
    }
    this.isRunning = false;
  }

  /** Says whether it settled a call, in which case there may be many more like it. */
  private async round(): Promise<boolean> {
    const due: Call[] = [];
    for (const call of this.calls) if (due.push(call) === CALLS_PER_ROUND) break;
    for (const call of due) if (this.calls.delete(call)) this.calls.add(call);
    const found = await Promise.all(due.map((call) => this.queue.outcomeOf(call.job.id)));
    // A job that has just ended is missing too, but its reply was sent first.
    let clearedAt = 0;
    if (due.some((call, i) => found[i] === 'missing' && !call.isSettled)) {
      await this.inbox.caughtUp();
      clearedAt = await this.queue.clearedAt();
    }
    let hasSettled = false;
    due.forEach((call, i) => {
      const outcome = found[i]!;
      if (outcome === 'unfinished' || call.isSettled) return;
      hasSettled = true;
      if (outcome !== 'missing') return call.receive(outcome);
      if (call.madeAt <= clearedAt) return call.fail(clearedError(this.queue.name));
      const message = `The engine has lost a call of ${call.job.method}, or it was removed. It may have run`;
      call.fail(new PoolgenError('POOLGEN_ENGINE_UNAVAILABLE', message));
    });
    return hasSettled;
  }
}
