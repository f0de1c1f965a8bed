import type { Child } from '../../app/child.js';
import { PoolgenError } from '../../base/errors.js';
import type { WorkerSettings } from '../../options/settings.js';
import { append, isKeyed } from '../bullmq/lines.js';
import { pause } from '../link/link.js';
import { ignore } from '../link/session.js';
import { addInTransaction } from '../link/transaction.js';
import { countCalls } from '../packs/counts.js';
import { packTogether } from '../packs/packing.js';
import { entriesOf, type StoredQueue } from '../stored-queue.js';
import type { Call } from './call.js';
import type { Ids } from './ids.js';
import type { Inbox } from './inbox.js';

const BULK_JOBS = 500;
const BULK_BYTES = 2 ** 22;
const ROOM_POLL_MS = 50;
/** More than the names and numbers in a job's data take. */
const ENVELOPE_BYTES = 128;

export interface OutboxListener {
  /** From now on, a request for a job reaches the server after these, if they are due at once. */
  sent(calls: readonly Call[]): void;
  stored(call: Call): void;
  emptied(): void;
}

/** Stores calls in the order in which they were made, a tick's worth in one operation. */
export class Outbox {
  isSending = false;
  private readonly waiting = new Set<Call>();
  /** The bulk that is on its way, and what later ones must wait for. */
  private storing: Promise<void> | undefined;
  private barrier: Promise<unknown> | undefined;
  /** A stored queue has no bound unless one was asked for. */
  private readonly bound: WorkerSettings['queue'] | undefined;
  private readonly packs: boolean;

  constructor(
    private readonly child: Child,
    private readonly queue: StoredQueue,
    private readonly inbox: Inbox,
    private readonly ids: Ids,
    private readonly listener: OutboxListener,
  ) {
    const asked = child.options.queue as { max?: number } | undefined;
    this.packs = child.options.pack === true;
    if (asked?.max !== undefined) this.bound = child.settings().queue;
  }

  add(call: Call): void {
    this.waiting.add(call);
    if (this.isSending) return;
    this.isSending = true;
    process.nextTick(() => void this.sendAll());
  }

  /** Past the other calls, since its caller's transaction is open and may hold up one of theirs. */
  async addInTransaction(call: Call, client: object): Promise<void> {
    const { queue, bound } = this;
    const { link } = queue;
    call.state = 'sending';
    if (link.generation === 0 && link.server !== 'redis') await link.ready();
    while (bound && link.server !== 'redis' && !call.options?.force) {
      if ((await this.room(bound.max)) > 0) break;
      this.refuseIfHopeless(call);
      if (call.isSettled) return;
      await pause(ROOM_POLL_MS);
    }
    await this.ids.store([call], () =>
      addInTransaction(link, client, queue.name, entriesOf([call.stamp(link)], link.now())),
    );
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

  private async sendAll(): Promise<void> {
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
        const behind = (error as PoolgenError).code === 'POOLGEN_TOO_LARGE' ? [] : this.waiting;
        for (const call of [...bulk, ...behind]) call.fail(error);
      }
    }
    this.isSending = false;
    this.listener.emptied();
  }

  private async store(bulk: Call[]): Promise<void> {
    await this.ids.store(bulk, (calls) => this.send(calls));
    for (const call of bulk) if (call.job.timestamp !== undefined) this.listener.stored(call);
  }

  private async send(calls: Call[]): Promise<void> {
    const { link, spec } = this.queue;
    const bulk = { node: this.inbox.node, number: this.inbox.nextSerial() };
    let live: Call[] = [];
    await link.run(async (session) => {
      if (calls.some((call) => call.ticket !== undefined)) await this.inbox.open(session);
      // After a break, some may have got through and even have their replies.
      live = calls.filter((call) => !call.isSettled && this.fits(call));
      if (live.length === 0) return;
      let jobs = live.map((call) => call.stamp(link));
      if (this.packs) jobs = packTogether(this.inbox.node, live);
      const entries = entriesOf(jobs, link.now());
      const keyed = entries.filter(isKeyed);
      const plain = keyed.length > 0 ? entries.filter((entry) => !isKeyed(entry)) : entries;
      const added = Promise.all([
        session.addJobs(spec, plain),
        keyed.length > 0 && append(session.raw(spec.name), bulk, keyed),
      ]);
      // Redis runs one connection's commands in order.
      if (link.server === 'redis') this.listener.sent(live);
      await added;
    });
    if (link.server !== 'redis' && live.length > 0) this.listener.sent(live);
  }

  /** Fails a call that the server would refuse, and with it the others in its bulk. */
  private fits(call: Call): boolean {
    const { link } = this.queue;
    const bytes = sizeOf(call);
    try {
      if (bytes > link.maxBytes)
        link.assertFits(bytes, `A call of ${this.child.name}.${call.job.method}`);
    } catch (error) {
      call.fail(error);
    }
    return !call.isSettled;
  }

  private async room(max: number): Promise<number> {
    const { queued, delayed } = await countCalls(this.queue, this.packs);
    return max - queued - delayed;
  }

  private takeBulk(room: number): Call[] {
    const bulk: Call[] = [];
    let bytes = 0;
    for (const call of this.waiting) {
      const size = sizeOf(call);
      if (bulk.length === BULK_JOBS || (bulk.length > 0 && bytes + size > BULK_BYTES)) break;
      if (bulk.length < room || call.options?.force) {
        this.waiting.delete(call);
        call.state = 'sending';
        bytes += size;
        bulk.push(call);
      } else {
        this.refuseIfHopeless(call);
      }
    }
    return bulk;
  }

  /** For a call that finds the queue full. */
  private refuseIfHopeless(call: Call): void {
    if (this.bound!.whenFull === 'reject') {
      const message = `The queue of ${this.child.name} is full (queue.max is ${this.bound!.max})`;
      call.fail(new PoolgenError('POOLGEN_QUEUE_FULL', message));
    } else if (this.child.phase !== 'open') {
      call.fail(this.child.stoppedError());
    }
  }
}

function sizeOf({ job: { data } }: Call): number {
  const addressBytes = (data.key?.length ?? 0) + (data.member?.length ?? 0);
  return data.args.length + (data.terms?.length ?? 0) + addressBytes + ENVELOPE_BYTES;
}
