import type { Child } from '../../app/child.js';
import { PoolgenError } from '../../base/errors.js';
import type { WorkerSettings } from '../../options/settings.js';
import { pause } from '../link/link.js';
import { ignore } from '../link/session.js';
import { addJobs, type StoredQueue } from '../stored-queue.js';
import type { Call } from './call.js';
import type { Inbox } from './inbox.js';

const BULK_JOBS = 500;
const BULK_BYTES = 2 ** 22;
const ROOM_POLL_MS = 50;

/** Stores calls in the order in which they were made, a tick's worth in one operation. */
export class Outbox {
  isSending = false;
  private readonly waiting = new Set<Call>();
  /** The bulk that is on its way, and what later ones must wait for. */
  private storing: Promise<void> | undefined;
  private barrier: Promise<unknown> | undefined;
  /** A stored queue has no bound unless one was asked for. */
  private readonly bound: WorkerSettings['queue'] | undefined;

  constructor(
    private readonly child: Child,
    private readonly queue: StoredQueue,
    private readonly inbox: Inbox,
    private readonly listener: { stored(call: Call): void; emptied(): void },
  ) {
    const asked = child.options.queue as { max?: number } | undefined;
    if (asked?.max !== undefined) this.bound = child.settings().queue;
  }

  add(call: Call): void {
    this.waiting.add(call);
    if (this.isSending) return;
    this.isSending = true;
    process.nextTick(() => void this.send());
  }

  delete(call: Call): void {
    this.waiting.delete(call);
  }

  /**
   * Fails the calls that are not on their way yet, and runs `clearStored` once the others are stored.
   * Later calls wait for its end. Resolves to the sum of both numbers.
   */
  async clear(error: Error, clearStored: () => Promise<number>): Promise<number> {
    const unsent = [...this.waiting];
    for (const call of unsent) call.fail(error);
    const cleared = Promise.allSettled([this.storing, this.barrier]).then(clearStored);
    const barrier = cleared.catch(ignore).then(() => {
      if (this.barrier === barrier) this.barrier = undefined;
    });
    this.barrier = barrier;
    return unsent.length + (await cleared);
  }

  private async send(): Promise<void> {
    while (this.waiting.size > 0) {
      let bulk: Call[] = [];
      try {
        const room = this.bound ? await this.room(this.bound.max) : Infinity;
        if (this.barrier) {
          await this.barrier;
          continue;
        }
        bulk = this.takeBulk(room);
        if (bulk.length > 0) await (this.storing = this.store(bulk));
        else if (this.waiting.size > 0) await pause(ROOM_POLL_MS);
      } catch (error) {
        // Those behind would each wait out the same outage again.
        for (const call of [...bulk, ...this.waiting]) call.fail(error);
      }
    }
    this.isSending = false;
    this.listener.emptied();
  }

  private async store(bulk: Call[]): Promise<void> {
    let sent: Call[] = [];
    await this.queue.run(async (backend, session) => {
      if (bulk.some((call) => call.ticket !== undefined)) await this.inbox.open(session);
      // After a break, some may have got through and even have their replies.
      const live = bulk.filter((call) => !call.isSettled);
      if (sent.length === 0) sent = live;
      await addJobs(
        backend,
        live.map((call) => call.job),
      );
    });
    for (const call of sent) this.listener.stored(call);
  }

  private async room(max: number): Promise<number> {
    const { queued, delayed } = await this.queue.counts();
    return max - queued - delayed;
  }

  private takeBulk(room: number): Call[] {
    const bulk: Call[] = [];
    let bytes = 0;
    for (const call of this.waiting) {
      if (bulk.length === BULK_JOBS || bytes > BULK_BYTES) break;
      if (bulk.length < room || call.options?.force) {
        this.waiting.delete(call);
        call.state = 'sending';
        bytes += call.job.data.args.length;
        bulk.push(call);
      } else if (this.bound!.whenFull === 'reject') {
        const message = `The queue of ${this.child.name} is full (queue.max is ${this.bound!.max})`;
        call.fail(new PoolgenError('POOLGEN_QUEUE_FULL', message));
      } else if (this.child.phase !== 'open') {
        call.fail(this.child.stoppedError());
      }
    }
    return bulk;
  }
}
