import { messageOf } from '../../base/errors.js';
import { deadlineError } from '../../options/call.js';
import { changeJob, type Change, type Found, type Head } from '../bullmq/heads.js';
import { takeNotes, type Note } from '../bullmq/notes.js';
import { failureOf, pack, packThrown, termsOf, versionFor } from '../format.js';
import type { CallHead, Outcome, PackedCall } from '../format.js';
import { gather } from '../gather.js';
import { gapOf } from '../keys/gaps.js';
import type { Mailer } from '../serving/mailer.js';
import { REMOVED_NOTE, type StoredQueue } from '../stored-queue.js';

/** Long enough for whoever is in the middle of an operation on the job. */
const MARK_LIFE_MS = 60_000;
/** One who waits for longer learns the outcome by asking for it. */
const WAITERS_LIFE_MS = 3_600_000;
const LONGEST_REASON = 2 ** 14;

/** What tells a job from earlier and later ones with its id. */
export interface Identity {
  readonly id: string;
  readonly timestamp: number;
  readonly data: Pick<CallHead, 'serial'>;
}

export interface Waiter {
  readonly node: string;
  readonly serial: number;
}

export function isSameJob(a: Identity, b: Identity): boolean {
  return a.timestamp === b.timestamp && a.data.serial === b.data.serial;
}

export function noteOf(kind: 'aborted' | 'waiters', { id, timestamp, data }: Identity): string {
  return `${kind}:${id}:${timestamp}:${data.serial ?? 0}`;
}

/**
 * What callers and nodes do to a job that is stored. Several may try at once, so each change holds
 * only if the job is as it was read. A method that resolves to false has changed nothing.
 */
export class StoredJobs {
  private readonly find = gather<string, Found>((ids) => this.queue.find(ids));
  private readonly takeNote = gather<string, string>((names) =>
    this.queue.raw((raw) => takeNotes(raw, names)),
  );

  constructor(
    private readonly queue: StoredQueue,
    private readonly mailer: Mailer,
  ) {}

  /** Reads the job and decides again for as long as `decide` gives undefined. */
  async settle<T>(id: string, decide: (head?: Head) => Promise<T | undefined>): Promise<T> {
    for (;;) {
      const result = await decide((await this.find(id)).head);
      if (result !== undefined) return result;
    }
  }

  /** Its caller has given up or run out of time, so it no longer has a right to its id. */
  isGivenUp({ state, finishedOn, data }: Head): boolean {
    if (data.aborted !== undefined) return true;
    if (state === 'completed') return false;
    const { deadline = Infinity } = termsOf(data);
    return data.lapsed === true || deadline <= (finishedOn || this.queue.link.now());
  }

  /** Makes way for a new job with the id of one that is given up, even while a node holds that. */
  async evict(head: Head): Promise<void> {
    const reason = deadlineError(`A call of ${this.queue.name}`);
    // One that was aborted has its mark, and its waiters have been told.
    const isNews = head.data.aborted === undefined;
    const marks = isNews && head.state === 'running' ? [abortMark(head, packThrown(reason))] : [];
    const change = { removes: true, notes: [removalMark(head), ...marks] };
    if ((await this.change(head, change)) && isNews)
      await this.tellWaiters(head, failureOf(reason));
  }

  /** Removes an unfinished job that waits, and leaves word for the node that holds one. */
  async withdraw(head: Head, reason: unknown): Promise<boolean> {
    if (packThrown(reason).length > LONGEST_REASON) {
      reason = new Error(messageOf(reason).slice(0, LONGEST_REASON / 4));
    }
    const aborted = packThrown(reason);
    const hasId = termsOf(head.data).id !== undefined;
    const notes = hasId ? [removalMark(head)] : [];
    // In the data too, for release 0.1.0, and for the next node if this one is lost.
    const change =
      head.state === 'running'
        ? { data: { ...head.data, aborted }, notes: [...notes, abortMark(head, aborted)] }
        : { removes: true, notes };
    if (!(await this.change(head, change))) return false;
    if (hasId) await this.tellWaiters(head, failureOf(reason));
    return true;
  }

  /** From now on, neither the signal nor the deadline of its first caller ends the job. */
  async share(head: Head, waiter: Waiter | undefined): Promise<boolean> {
    const { deadline, abortable, ...terms } = termsOf(head.data);
    if (deadline === undefined && !abortable) return !waiter || this.watch(head, waiter);
    // Release 0.1.0 takes back any job that has its `replyTo`.
    const { replyTo: firstCaller, ...rest } = head.data;
    const data = { ...rest, terms: pack(terms), ...(firstCaller && { firstCaller }) };
    return this.change(head, { data, notes: waiter ? [waiterNote(head, waiter)] : [] });
  }

  /** The waiter gets the outcome as a reply, however soon the finished job is dropped. */
  watch(head: Head, waiter: Waiter): Promise<boolean> {
    return this.change(head, { notes: [waiterNote(head, waiter)] });
  }

  async tellWaiters(job: Identity, outcome: Outcome): Promise<void> {
    const waiters = (await this.takeNote(noteOf('waiters', job))).split(' ').slice(1);
    const told = waiters
      .map((waiter) => waiter.split(':'))
      .map(([node, serial]) => this.mailer.send(node!, Number(serial), outcome));
    await Promise.all(told);
  }

  /** Resolves to whether the job was unfinished. */
  cancel(id: string, reason: Error): Promise<boolean> {
    return this.settle(id, async (head) => {
      if (!head || head.finishedOn || head.data.aborted !== undefined) return false;
      if (!(await this.withdraw(head, reason))) return undefined;
      const { firstCaller, replyTo = firstCaller, serial } = head.data;
      if (replyTo) await this.mailer.send(replyTo, serial, failureOf(reason));
      return true;
    });
  }

  /** For the node that holds a job whose deadline has come. False if it has been shared since. */
  lapse(job: Identity): Promise<boolean> {
    return this.settle(job.id, async (head) => {
      if (!head || !isSameJob(head, job) || head.data.lapsed) return true;
      if (termsOf(head.data).deadline === undefined) return false;
      return (await this.change(head, { data: { ...head.data, lapsed: true } })) || undefined;
    });
  }

  /** For the node that holds the job. What callers have written meanwhile stays. */
  async replaceArgs(job: Identity, call: PackedCall): Promise<void> {
    await this.settle(job.id, async (head) => {
      if (!head || !isSameJob(head, job)) return true;
      this.queue.link.assertFits(call.args.length, `The changed arguments of ${this.queue.name}`);
      const data = { ...head.data, v: versionFor(call, head.data) };
      return (await this.change(head, { data, args: call.args })) || undefined;
    });
  }

  private async change(head: Head, change: Change): Promise<boolean> {
    const isChanged = await this.queue.raw((raw) => changeJob(raw, head, change));
    if (change.removes) await this.queue.mend(gapOf(head.id, head.data));
    return isChanged;
  }
}

function abortMark(head: Head, reason: string): Note {
  return { name: noteOf('aborted', head), text: reason, lifeMs: MARK_LIFE_MS };
}

/** Tells a duplicate that finds no job that it was removed, and has not run to its end. */
function removalMark({ id, timestamp, data }: Head): Note {
  return {
    name: REMOVED_NOTE + id,
    text: `${timestamp}:${data.serial ?? 0}`,
    lifeMs: MARK_LIFE_MS,
  };
}

function waiterNote(head: Head, { node, serial }: Waiter): Note {
  const text = ` ${node}:${serial}`;
  return { name: noteOf('waiters', head), text, lifeMs: WAITERS_LIFE_MS, appends: true };
}
