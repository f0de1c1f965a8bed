import { PoolgenError } from '../../base/errors.js';
import type { Found, Head } from '../bullmq/heads.js';
import { ignore } from '../link/session.js';
import type { StoredQueue } from '../stored-queue.js';
import type { Call } from './call.js';
import type { StoredJobs } from './stored-jobs.js';

/**
 * Keeps calls with one id from losing each other's job. The server drops a second job with an id
 * without a word, and the first may be one that its caller can take back, or already has.
 */
export class Ids {
  /** By stored id. */
  private readonly takingBack = new Map<string, Promise<unknown>>();

  constructor(
    private readonly queue: StoredQueue,
    private readonly jobs: StoredJobs,
  ) {}

  /** Runs `add` until each call has its own job, or has joined one that is sure to run. */
  async store(calls: Call[], add: (calls: Call[]) => Promise<void>): Promise<void> {
    if (this.takingBack.size > 0) {
      // Or an id that is used again right after an abort would join the job that was given up.
      await Promise.all(calls.flatMap(({ job }) => this.takingBack.get(job.id) ?? []));
    }
    // One that had to be added again would come behind its key's later calls.
    const ordered = calls.filter(
      (call, i) => call.hasId && call.job.data.key !== undefined && i < calls.length - 1,
    );
    if (ordered.length > 0) await this.makeWay(ordered);
    while (calls.length > 0) {
      await add(calls);
      const named = calls.filter((call) => call.hasId && !call.isSettled);
      if (named.length === 0) return;
      const found = await this.queue.find(named.map(({ job }) => job.id));
      const isStored = await Promise.all(named.map((call, i) => this.confirm(call, found[i]!)));
      calls = named.filter((_, i) => !isStored[i]);
    }
  }

  /** Never rejects: the caller has its answer, and if the server cannot be told, the job runs. */
  async takeBack(call: Call, reason: unknown): Promise<void> {
    const { id } = call.job;
    const taken = this.jobs.settle(id, async (head) => {
      // A shared job has other terms, and a duplicate does not end the job that it has joined.
      if (!head || head.finishedOn || !isMadeBy(head, call)) return true;
      if (head.data.terms !== call.job.data.terms || head.data.aborted !== undefined) return true;
      return (await this.jobs.withdraw(head, reason)) || undefined;
    });
    const all = Promise.all([taken.catch(ignore), this.takingBack.get(id)]);
    this.takingBack.set(id, all);
    await all;
    if (this.takingBack.get(id) === all) this.takingBack.delete(id);
  }

  /** Has the outcome of a job sent to a call that brings none of its own. */
  async watch(call: Call): Promise<void> {
    await this.jobs.settle(call.job.id, async (head) => {
      if (!head || head.data.aborted !== undefined) {
        const message = `${this.queue.name} has no job with the id ${call.options!.id}`;
        throw new PoolgenError('POOLGEN_REMOVED', message);
      }
      const isDone = head.finishedOn ? this.answer(call) : this.jobs.watch(head, call.waiter!);
      return (await isDone) || undefined;
    });
  }

  private async makeWay(calls: readonly Call[]): Promise<void> {
    const heads = await this.queue.heads(calls.map(({ job }) => job.id));
    await Promise.all(
      heads.flatMap((head) => (head && this.jobs.isGivenUp(head) ? this.jobs.evict(head) : [])),
    );
  }

  /** False if the call has to be added again. */
  private async confirm(call: Call, { head, note }: Found): Promise<boolean> {
    if (call.isSettled) return true;
    // Only a removal leaves a note. Without a new one, the job has run and has been dropped.
    if (!head) return call.seenRemoval === (call.seenRemoval = note ?? call.seenRemoval);
    if (isMadeBy(head, call)) {
      call.role = 'maker';
      return true;
    }
    if (this.jobs.isGivenUp(head)) {
      await this.jobs.evict(head);
      return false;
    }
    if (!head.finishedOn) return this.jobs.share(head, call.waiter);
    return call.isCast && !call.waiter ? true : this.answer(call);
  }

  private async answer(call: Call): Promise<boolean> {
    const outcome = await this.queue.outcomeOf(call.job.id);
    if (typeof outcome === 'string') return false;
    if (call.isCast) call.succeed(undefined);
    else call.receive(outcome);
    return true;
  }
}

function isMadeBy({ timestamp, data }: Head, { job }: Call): boolean {
  return (
    timestamp === job.timestamp &&
    data.serial === job.data.serial &&
    (data.replyTo ?? data.firstCaller) === job.data.replyTo
  );
}
