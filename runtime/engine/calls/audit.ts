import { PoolgenError } from '../../base/errors.js';
import { clearedError } from '../../clients/managed-view.js';
import { dropReceipts, readReceipts } from '../bullmq/lines.js';
import type { Replies } from '../format.js';
import { pause } from '../link/link.js';
import { ignore } from '../link/session.js';
import type { StoredQueue } from '../stored-queue.js';
import type { Call } from './call.js';
import type { Inbox } from './inbox.js';

const CALLS_PER_ROUND = 200;
/** A job that is kept ends first, and is replied to afterwards. */
const REPLY_TIME_MS = 1000;

/**
 * Asks the server about calls that are still waiting, a few at a time and in turn. That settles the
 * ones that get no reply: a duplicate of a job that release 0.1.0 runs, or a job that the server has lost.
 */
export class Audit {
  private readonly calls = new Set<Call>();
  private isRunning = false;

  constructor(
    private readonly queue: StoredQueue,
    private readonly inbox: Inbox,
    private readonly everyMs: number,
    private readonly sendAgain: (call: Call) => void,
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
    const found = await this.outcomesOf(due);
    // After that look, so that a job that it has found missing has its receipt by now.
    if (due.some(({ job }) => job.data.key !== undefined)) await this.collectReceipts();
    let hasSettled = false;
    const now = performance.now();
    const missing = due.filter((call, i) => {
      const outcome = found[i]!;
      if (call.isSettled) return false;
      call.missingSince = outcome === 'missing' ? (call.missingSince ?? now) : undefined;
      if (typeof outcome === 'string') return now - (call.missingSince ?? now) >= REPLY_TIME_MS;
      hasSettled = true;
      call.receive(outcome);
      return false;
    });
    return (missing.length > 0 && (await this.judge(missing, now))) || hasSettled;
  }

  /** A call with a key runs only once, so its node may have stored the reply and died. */
  private async collectReceipts(): Promise<void> {
    const { queue, inbox } = this;
    const { node } = inbox;
    const found = await queue.raw((raw) => readReceipts(raw, node));
    for (const { text } of found) inbox.deliver(JSON.parse(text) as Replies);
    const receipts = found.map(({ name }) => ({ node, name }));
    if (found.length > 0) await queue.raw((raw) => dropReceipts(raw, receipts));
  }

  /** A call leaves its pack before that ends, so one that is in neither place has ended too. */
  private outcomesOf(
    calls: readonly Call[],
  ): Promise<Awaited<ReturnType<StoredQueue['outcomeOf']>>[]> {
    const { queue } = this;
    const packIds = new Set(calls.flatMap(({ packId }) => packId ?? []));
    const packs = new Map([...packIds].map((id) => [id, queue.outcomeOf(id)]));
    const outcomes = calls.map(async ({ packId, job }) => {
      const ofPack = packId === undefined ? 'missing' : await packs.get(packId)!;
      return ofPack === 'missing' ? queue.outcomeOf(job.id) : ofPack;
    });
    return Promise.all(outcomes);
  }

  /** A job that has just ended may be missing too, so this first waits for what is on its way. */
  private async judge(missing: Call[], now: number): Promise<boolean> {
    const { queue } = this;
    const { keepCompleted, keepFailed, lock } = queue.link.settings;
    const [clearedAt, { completed, failed }] = await Promise.all([
      queue.clearedAt(),
      queue.counts(),
      this.inbox.caughtUp(),
    ]);
    const lost = missing.filter((call) => {
      if (call.isSettled) return false;
      // The node that ran a job that has been trimmed has as long to reply as it may be silent.
      const mayBeTrimmed = failed >= keepFailed || (call.hasId && completed >= keepCompleted);
      return call.role !== 'maker' || !mayBeTrimmed || now - call.missingSince! >= lock;
    });
    for (const call of lost) {
      if (call.madeAt + queue.link.clockOffset <= clearedAt) {
        call.fail(clearedError(queue.name));
      } else if (call.role === 'duplicate') {
        // The job that it had joined is forgotten, so its id is free.
        this.delete(call);
        call.missingSince = undefined;
        this.sendAgain(call);
      } else {
        const message = `The engine has lost a call of ${call.job.method}, or it was removed. It may have run`;
        call.fail(new PoolgenError('POOLGEN_ENGINE_UNAVAILABLE', message));
      }
    }
    return lost.length > 0;
  }
}
