import type { IQueueBackend, JobJson } from 'bullmq';
import { messageOf, PoolgenError } from '../../base/errors.js';
import { TimeLimit } from '../../base/time-limit.js';
import { deadlineError, type CallSettings } from '../../options/call.js';
import type { PoolOwner } from '../../pool/owner.js';
import type { Rules } from '../../wire/payload.js';
import { isLockMissing, NO_TOKEN, refusalCode } from '../bullmq/codes.js';
import { lockTokens } from '../bullmq/passed-over.js';
import type { Identity, StoredJobs } from '../calls/stored-jobs.js';
import { failureOf, isReadable, pack, packAs, packCall, sizeOf, termsOf } from '../format.js';
import { unescapeName, unknownVersion, unpack, VERSION, WITH_VALUE_CLASSES } from '../format.js';
import type { Outcome, PackedCall, StoredCall, Terms } from '../format.js';
import { ignore } from '../link/session.js';
import { isPack, type StoredPack } from '../packs/format.js';
import type { EngineSettings } from '../settings.js';
import { handleOf, type StoredQueue } from '../stored-queue.js';
import type { Mailer } from './mailer.js';
import { reportFailure } from './report.js';
import type { Task } from './runner.js';
import { isSuspect } from './suspects.js';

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

/** What a claim needs of the consumer that took it. */
export interface ClaimHolder {
  readonly child: Pick<PoolOwner, 'name' | 'kind' | 'emit'>;
  readonly owner: { readonly interruption: Error | undefined; readonly removals: WeakSet<object> };
  readonly queue: StoredQueue;
  readonly jobs: StoredJobs;
  readonly mailer: Mailer;
  readonly settings: EngineSettings;
  readonly rules: Rules;
  end(claim: Claim, record: () => Promise<void>): void;
  trimFailed(): Promise<void>;
  patiently<T>(act: () => Promise<T>): Promise<T>;
  takingNext(
    mayTake: boolean,
    token: string,
    act: (fetchNext: boolean) => Promise<unknown>,
  ): Promise<void>;
}

/** A job that this node has taken and locked. It ends in exactly one of the ways below. */
export class Claim implements Task {
  readonly method: string;
  data: StoredCall = { v: VERSION, args: '' };
  terms: Terms = {};
  /** Set if the job holds several calls. Then it has no data or terms of its own. */
  pack: StoredPack | undefined;
  /** Set if this node lacks the job's format, or a class among its arguments. */
  unreadable: { error: unknown } | undefined;
  /** Set at its end. Resolves once the server knows of that. */
  recorded: Promise<void> | undefined;
  /** The size of the stored data at the last look for an abort. */
  seenSize = 0;
  /** Set for a job whose caller has a signal, or that can be cancelled by its id. */
  private controller: AbortController | undefined;
  private isWithdrawn = false;
  private deadline: TimeLimit | undefined;
  private args: unknown;

  constructor(
    private readonly consumer: ClaimHolder,
    readonly storedId: string,
    readonly token: string,
    readonly stored: JobJson,
  ) {
    this.method = unescapeName(stored.name);
    try {
      const data = JSON.parse(stored.data) as StoredCall | null;
      if (isPack(data)) {
        this.pack = data;
        return;
      }
      if (!data || !isReadable(data)) throw unknownVersion(`The job ${storedId}`, data?.v);
      this.data = data.firstCaller ? { ...data, replyTo: data.firstCaller } : data;
      this.terms = termsOf(data);
      if (this.terms.abortable || this.hasId) this.controller = new AbortController();
      if (data.v === WITH_VALUE_CLASSES) this.args = unpack(data.args);
    } catch (error) {
      this.unreadable = { error };
    }
  }

  get id(): string {
    return this.terms.id ?? this.storedId;
  }

  get identity(): Identity {
    return { id: this.storedId, timestamp: this.stored.timestamp, data: this.data };
  }

  get isSuspect(): boolean {
    return isSuspect(this.stored);
  }

  get canBeAborted(): boolean {
    return this.controller?.signal.aborted === false && !this.recorded;
  }

  /** Only of a job with an id. The local pool judges the others. */
  get isOverdue(): boolean {
    return this.hasId && this.timeLeft <= 0;
  }

  /** The attempt that is to run now. The engine counts them, so that no node starts again from 1. */
  get attempt(): number {
    return this.stored.attemptsMade + 1;
  }

  /** Such a job is kept, so that its id goes on deduplicating, and a duplicate can read the result. */
  private get hasId(): boolean {
    return this.terms.id !== undefined;
  }

  private get timeLeft(): number {
    return (this.terms.deadline ?? Infinity) - this.consumer.queue.link.now();
  }

  private get label(): string {
    return `${this.consumer.child.name}.${this.method}`;
  }

  readArgs(): unknown[] {
    const args = this.args ?? unpack(this.data.args);
    // An inline job may change them.
    this.args = undefined;
    if (Array.isArray(args)) return args;
    throw new PoolgenError('POOLGEN_NOT_SENDABLE', `The job ${this.storedId} has no arguments`);
  }

  /** The caller's `$with`, for the local pool. The job was accepted, so no local bound applies. */
  callSettings(): CallSettings {
    const { attempt, deadline, progress } = this.terms;
    // A duplicate may yet lift the deadline of a job with an id, so the server has the last word.
    if (deadline !== undefined && this.hasId) {
      this.deadline ??= new TimeLimit(this.timeLeft, () => {
        void this.lapse().then(
          (isOver) => isOver && this.controller!.abort(deadlineError(this.label)),
        );
      });
    }
    return {
      id: this.id,
      force: true,
      ...(attempt && { attempt }),
      ...(deadline !== undefined &&
        !this.hasId && { deadline: new Date(Date.now() + this.timeLeft) }),
      ...(this.controller && { signal: this.controller.signal }),
      ...(progress && { onProgress: (value) => this.progress(value) }),
    };
  }

  /** Its caller has taken it back, or it has been cancelled. */
  abort(reason: unknown): void {
    this.isWithdrawn = true;
    this.controller!.abort(reason);
  }

  succeed(value: unknown): void {
    const { replyTo } = this.data;
    const { queue, settings, rules } = this.consumer;
    let outcome: Outcome | undefined;
    try {
      if (this.hasId || replyTo) {
        const what = `The result of ${this.label}`;
        outcome = { v: VERSION, value: packAs(what, value, rules) };
        queue.link.assertFits(sizeOf(outcome), what);
      }
    } catch (error) {
      return this.fail(error);
    }
    this.end(async () => {
      if (this.hasId) {
        await this.complete(outcome, settings.keepCompleted);
        return this.reply(outcome!);
      }
      // The reply comes first: a crash in between repeats the job, but cannot lose its result.
      if (replyTo) await this.reply(outcome!);
      await this.complete(undefined, true);
    });
  }

  fail(error: unknown): void {
    if (this.isWithdrawn) return this.discard();
    if (error !== undefined && error === this.consumer.owner.interruption) return this.handBack();
    this.end(() => this.recordFailure(error));
  }

  retry(delay: number, args?: unknown[]): void {
    const { jobs, queue, rules } = this.consumer;
    let changed: PackedCall | undefined;
    try {
      changed = args && packCall(`A changed argument of ${this.label}`, args, rules);
    } catch (error) {
      return this.fail(error);
    }
    this.end(async () => {
      if (changed) await this.consumer.patiently(() => jobs.replaceArgs(this.identity, changed));
      await this.move((backend, token): Promise<unknown> => {
        if (delay === 0) return backend.retryJob(this.storedId, false, token);
        return backend.moveToDelayed(this.storedId, queue.link.now(), Math.ceil(delay), token);
      });
    });
  }

  handBack(delay = 0): void {
    this.end(() => this.putBack(delay));
  }

  /** This node cannot run the job. If none can, it ends among the failed ones, and stays there. */
  leaveToOthers(error: unknown): void {
    const waits = Math.max(this.stored.attemptsStarted - this.attempt, 0);
    if (waits === 0) this.report(error);
    if (waits < MOST_WAITS - 1) return this.handBack(FIRST_WAIT_MS * 2 ** waits);
    this.end(async () => {
      if (waits < MOST_WAITS || this.stored.failedReason !== LAST_WAIT) {
        return this.putBack(LAST_WAIT_MS, LAST_WAIT);
      }
      // A node of release 0.1.0 does not say what it can run, so a busy one may yet take the job.
      const tokens = await this.consumer.patiently(() => this.consumer.queue.raw(lockTokens));
      if (tokens.every((token) => token.startsWith(TOKEN_PREFIX)))
        await this.recordFailure(error, true);
      else await this.putBack(LAST_WAIT_MS, LAST_WAIT);
    });
  }

  /** Its deadline passed before it could start. If a duplicate has just lifted that, it comes again. */
  endOverdue(): void {
    void this.lapse().then((isOver) =>
      isOver ? this.fail(deadlineError(this.label)) : this.handBack(),
    );
  }

  /** Nobody wants the job any more. */
  discard(): void {
    this.end(() => this.complete(undefined, true));
  }

  report(error: unknown): void {
    reportFailure(this.consumer.child, this, error);
  }

  private progress(value: unknown): void {
    const { replyTo } = this.data;
    try {
      const reply = { v: VERSION, progress: pack(value, this.consumer.rules) };
      // Progress is not worth waiting out an outage for.
      if (!replyTo) return;
      this.consumer.queue.link.assertFits(reply.progress.length, 'The value');
      this.consumer.mailer.send(replyTo, this.data.serial, reply).catch(ignore);
    } catch (error) {
      this.report(new PoolgenError('POOLGEN_NOT_SENDABLE', `Its progress: ${messageOf(error)}`));
    }
  }

  private end(record: () => Promise<void>): void {
    this.deadline?.cancel();
    this.consumer.end(this, () =>
      record().catch((error: PoolgenError) => {
        // The server's limit was lower than this node knew.
        if (error.code === 'POOLGEN_TOO_LARGE') return this.recordFailure(error);
        throw error;
      }),
    );
  }

  private lapse(): Promise<boolean> {
    const { consumer } = this;
    return consumer.patiently(() => consumer.jobs.lapse(this.identity)).catch(() => true);
  }

  private async recordFailure(error: unknown, isUnrun = false): Promise<void> {
    const { consumer } = this;
    const outcome = { ...failureOf(error), ...(isUnrun && { unrun: true as const }) };
    consumer.queue.link.assertFits(sizeOf(outcome), `The error of ${this.label}`);
    if (consumer.owner.removals.has(error as object)) {
      await this.complete(undefined, true);
    } else {
      const [handle, reason] = [handleOf(this.storedId), JSON.stringify(outcome)];
      await this.move((backend, token) =>
        backend.moveToFailed(handle, reason, false, token, false),
      );
      await consumer.trimFailed();
    }
    if (!this.data.replyTo || this.data.firstCaller) this.report(error);
    await this.reply(outcome);
  }

  private putBack(delay: number, failedReason?: string): Promise<void> {
    const { storedId, consumer } = this;
    return this.move((backend, token): Promise<unknown> => {
      if (delay === 0) return backend.moveJobFromActiveToWait(storedId, token);
      const options = {
        skipAttempt: true,
        ...(failedReason && { fieldsToUpdate: { failedReason } }),
      };
      return backend.moveToDelayed(storedId, consumer.queue.link.now(), delay, token, options);
    });
  }

  private async reply(outcome: Outcome): Promise<void> {
    const { replyTo, serial } = this.data;
    const { consumer } = this;
    if (replyTo) await consumer.patiently(() => consumer.mailer.send(replyTo, serial, outcome));
    if (this.hasId)
      await consumer.patiently(() => consumer.jobs.tellWaiters(this.identity, outcome));
  }

  /** The same operation takes the next job, if there is room for one. */
  private complete(outcome: Outcome | undefined, keep: number | true): Promise<void> {
    const handle = handleOf(this.storedId);
    return this.move((backend, token) =>
      this.consumer.takingNext(token !== NO_TOKEN, token, async (fetchNext) => {
        return (await backend.moveToCompleted(handle, outcome, keep, token, fetchNext)).result;
      }),
    );
  }

  private async move(
    act: (backend: IQueueBackend, token: string) => Promise<unknown>,
  ): Promise<void> {
    const { consumer } = this;
    const attempt = (token: string): Promise<unknown> =>
      consumer.patiently(() => consumer.queue.run((backend) => act(backend, token)));
    try {
      await attempt(this.token).catch((error: unknown) => {
        // The lock ran out, but no other node has the job, so the work need not be done again.
        if (isLockMissing(error)) return attempt(NO_TOKEN);
        throw error;
      });
    } catch (error) {
      // The job has gone or is another node's now, or an earlier try of this move got through.
      if (refusalCode(error) === undefined) throw error;
    }
  }
}
