import type { IQueueBackend, JobJson } from 'bullmq';
import type { PoolgenError } from '../../base/errors.js';
import { isLockMissing, NO_TOKEN, refusalCode } from '../bullmq/codes.js';
import { lockTokens } from '../bullmq/passed-over.js';
import { isSameJob, type Identity, type StoredJobs } from '../calls/stored-jobs.js';
import { failureOf, sizeOf, type Outcome, type PackedCall, type StoredCall } from '../format.js';
import { gapOf } from '../keys/gaps.js';
import type { EngineSettings } from '../settings.js';
import { handleOf, type StoredQueue } from '../stored-queue.js';
import type { Mailer } from './mailer.js';

/** The lock tokens of release 0.1.0 start with a node's name, and later ones with this. */
export const TOKEN_PREFIX = 'p1:';

/**
 * A node that cannot run a job puts it back, for twice as long each time, and gives it up after
 * about a minute. Release 0.1.0 counts in the same way. A node that can run it sets the count back.
 */
const FIRST_WAIT_MS = 250;
const MOST_WAITS = 8;
export const LAST_WAIT_MS = FIRST_WAIT_MS * 2 ** (MOST_WAITS - 1);
/** The count also grows when a job is handed back, so the last wait is noted on the job. */
const LAST_WAIT = 'It waits for a node that can run it';

/** The job is over. A result that nobody can ask for has no outcome. */
export type Finish =
  | { readonly is: 'completed'; readonly outcome: Outcome | undefined }
  | { readonly is: 'failed'; readonly error: unknown }
  | { readonly is: 'discarded' };

/** The job stays in the engine. */
export type Return =
  | { readonly is: 'retried'; readonly delay: number; readonly changed: PackedCall | undefined }
  | { readonly is: 'handedBack'; readonly delay: number }
  | { readonly is: 'passedOver'; readonly error: unknown };

export type Ending = Finish | Return;

export interface RecordingParts {
  readonly owner: { readonly removals: WeakSet<object> };
  readonly queue: StoredQueue;
  readonly jobs: StoredJobs;
  readonly mailer: Mailer;
  readonly settings: EngineSettings;
  trimFailed(): Promise<void>;
  patiently<T>(act: () => Promise<T>): Promise<T>;
  takingNext(
    mayTake: boolean,
    token: string,
    act: (fetchNext: boolean) => Promise<unknown>,
  ): Promise<void>;
}

export interface HeldJob {
  readonly storedId: string;
  readonly token: string;
  readonly stored: JobJson;
  readonly data: StoredCall;
  readonly identity: Identity;
  readonly attempt: number;
  readonly hasId: boolean;
  readonly label: string;
  report(error: unknown): void;
}

/** Tells the server, and then those who wait, how one job has ended. */
export class Recorder {
  constructor(
    private readonly parts: RecordingParts,
    private readonly job: HeldJob,
  ) {}

  record(ending: Ending): Promise<void> {
    return this.store(ending).catch((error: PoolgenError) => {
      // The server's limit was lower than this node knew.
      if (error.code === 'POOLGEN_TOO_LARGE') return this.fail(error);
      throw error;
    });
  }

  /** For an outcome that is stored. A failure that no caller is sure to hear is reported. */
  async announce(outcome: Outcome, failure?: { readonly error: unknown }): Promise<void> {
    const { parts, job } = this;
    const { replyTo, serial, firstCaller } = job.data;
    if (failure && (!replyTo || firstCaller)) job.report(failure.error);
    if (replyTo) await parts.patiently(() => parts.mailer.send(replyTo, serial, outcome));
    if (job.hasId) await parts.patiently(() => parts.jobs.tellWaiters(job.identity, outcome));
  }

  private store(ending: Ending): Promise<void> {
    switch (ending.is) {
      case 'completed':
        return this.succeed(ending.outcome);
      case 'failed':
        return this.fail(ending.error);
      case 'discarded':
        return this.complete(undefined, true);
      case 'retried':
        return this.retry(ending.delay, ending.changed);
      case 'handedBack':
        return this.putBack(ending.delay);
      case 'passedOver':
        return this.passOver(ending.error);
    }
  }

  private async succeed(outcome: Outcome | undefined): Promise<void> {
    if (this.job.hasId) {
      await this.complete(outcome, this.parts.settings.keepCompleted);
      return this.announce(outcome!);
    }
    // The reply comes first: a crash in between repeats the job, but cannot lose its result.
    if (outcome) await this.announce(outcome);
    await this.complete(undefined, true);
  }

  private async fail(error: unknown, isUnrun = false): Promise<void> {
    const { parts, job } = this;
    const outcome = { ...failureOf(error), ...(isUnrun && { unrun: true as const }) };
    parts.queue.link.assertFits(sizeOf(outcome), `The error of ${job.label}`);
    if (parts.owner.removals.has(error as object)) {
      await this.complete(undefined, true);
    } else {
      const [handle, reason] = [handleOf(job.storedId), JSON.stringify(outcome)];
      await this.move((backend, token) =>
        backend.moveToFailed(handle, reason, false, token, false),
      );
      await parts.trimFailed();
    }
    await this.announce(outcome, { error });
    await parts.queue.mend(gapOf(job.storedId, job.data));
  }

  private async retry(delay: number, changed: PackedCall | undefined): Promise<void> {
    const { parts, job } = this;
    if (changed) await parts.patiently(() => parts.jobs.replaceArgs(job.identity, changed));
    await this.move((backend, token): Promise<unknown> => {
      if (delay === 0) return backend.retryJob(job.storedId, false, token);
      return backend.moveToDelayed(job.storedId, parts.queue.link.now(), Math.ceil(delay), token);
    });
  }

  private async passOver(error: unknown): Promise<void> {
    const { parts, job } = this;
    const waits = Math.max(job.stored.attemptsStarted - job.attempt, 0);
    if (waits === 0) job.report(error);
    if (waits < MOST_WAITS - 1) return this.putBack(FIRST_WAIT_MS * 2 ** waits);
    if (waits < MOST_WAITS || job.stored.failedReason !== LAST_WAIT) {
      return this.putBack(LAST_WAIT_MS, LAST_WAIT);
    }
    // A node of release 0.1.0 does not say what it can run, so a busy one may yet take the job.
    const tokens = await parts.patiently(() => parts.queue.raw(lockTokens));
    if (tokens.every((token) => token.startsWith(TOKEN_PREFIX))) await this.fail(error, true);
    else await this.putBack(LAST_WAIT_MS, LAST_WAIT);
  }

  private putBack(delay: number, failedReason?: string): Promise<void> {
    const { storedId } = this.job;
    return this.move((backend, token): Promise<unknown> => {
      if (delay === 0) return backend.moveJobFromActiveToWait(storedId, token);
      const options = {
        skipAttempt: true,
        ...(failedReason && { fieldsToUpdate: { failedReason } }),
      };
      return backend.moveToDelayed(storedId, this.parts.queue.link.now(), delay, token, options);
    });
  }

  /** The same operation takes the next job, if there is room for one. */
  private complete(outcome: Outcome | undefined, keep: number | true): Promise<void> {
    const handle = handleOf(this.job.storedId);
    return this.move((backend, token) =>
      this.parts.takingNext(token !== NO_TOKEN, token, async (fetchNext) => {
        return (await backend.moveToCompleted(handle, outcome, keep, token, fetchNext)).result;
      }),
    );
  }

  /** A job with an id may have been removed, and its id be a new job's by now. */
  private async isStillStored(): Promise<boolean> {
    const { parts, job } = this;
    if (!job.hasId) return true;
    const [head] = await parts.patiently(() => parts.queue.heads([job.storedId]));
    return head !== undefined && isSameJob(head, job.identity);
  }

  private async move(
    act: (backend: IQueueBackend, token: string) => Promise<unknown>,
  ): Promise<void> {
    const { parts } = this;
    const attempt = (token: string): Promise<unknown> =>
      parts.patiently(() => parts.queue.run((backend) => act(backend, token)));
    try {
      await attempt(this.job.token).catch(async (error: unknown) => {
        // The lock ran out, but no other node has the job, so the work need not be done again.
        if (isLockMissing(error) && (await this.isStillStored())) return attempt(NO_TOKEN);
        throw error;
      });
    } catch (error) {
      // The job has gone or is another node's now, or an earlier try of this move got through.
      if (refusalCode(error) === undefined) throw error;
    }
  }
}
