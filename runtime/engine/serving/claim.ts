import type { IQueueBackend, JobJson } from 'bullmq';
import { messageOf, PoolgenError } from '../../base/errors.js';
import type { CallSettings } from '../../options/call.js';
import type { PoolOwner } from '../../pool/owner.js';
import type { Rules } from '../../wire/payload.js';
import { failureOf, pack, packAs, unescapeName, unknownVersion, unpack } from '../format.js';
import { VERSION, type Outcome, type StoredCall, type Terms } from '../format.js';
import { refusalCode } from '../link/link.js';
import { ignore } from '../link/session.js';
import type { EngineSettings } from '../settings.js';
import { handleOf, type StoredQueue } from '../stored-queue.js';
import type { Mailer } from './mailer.js';

/** BullMQ's code for a lock that has run out, and its token for acting without one. */
const LOCK_MISSING = -2;
const NO_TOKEN = '0';
/** A job that this node cannot run waits for a newer node, for about a minute in all. */
const FIRST_WAIT_MS = 250;
const MOST_WAITS = 8;

/** What a claim needs of the consumer that took it. */
export interface ClaimHolder {
  readonly child: Pick<PoolOwner, 'name' | 'kind' | 'emit'>;
  readonly owner: { readonly interruption: Error | undefined; readonly removals: WeakSet<object> };
  readonly queue: StoredQueue;
  readonly mailer: Mailer;
  readonly settings: EngineSettings;
  readonly rules: Rules;
  end(claim: Claim, record: () => Promise<void>): void;
  patiently<T>(act: () => Promise<T>): Promise<T>;
  takingNext(
    mayTake: boolean,
    token: string,
    act: (fetchNext: boolean) => Promise<unknown>,
  ): Promise<void>;
}

/** A job that this node has taken and locked. It ends in exactly one of the ways below. */
export class Claim {
  readonly method: string;
  data: StoredCall = { v: VERSION, args: '' };
  terms: Terms = {};
  /** Set for a job whose caller has a signal. */
  controller: AbortController | undefined;
  /** Set if the job was not written by a poolgen that this one can read. */
  unreadable: { error: unknown } | undefined;
  /** Set at its end. Resolves once the server knows of that. */
  recorded: Promise<void> | undefined;

  constructor(
    private readonly consumer: ClaimHolder,
    readonly storedId: string,
    readonly token: string,
    readonly stored: JobJson,
  ) {
    this.method = unescapeName(stored.name);
    try {
      const data = JSON.parse(stored.data) as StoredCall | null;
      if (data?.v !== VERSION) throw unknownVersion(`The job ${storedId}`, data?.v);
      this.data = data;
      if (data.terms !== undefined) this.terms = { ...(unpack(data.terms) as Terms) };
      if (this.terms.abortable) this.controller = new AbortController();
    } catch (error) {
      this.unreadable = { error };
    }
  }

  get id(): string {
    return this.terms.id ?? this.storedId;
  }

  /** The attempt that is to run now. The engine counts them, so that no node starts again from 1. */
  get attempt(): number {
    return this.stored.attemptsMade + 1;
  }

  readArgs(): unknown[] {
    const args = unpack(this.data.args);
    if (Array.isArray(args)) return args;
    throw new PoolgenError('POOLGEN_NOT_SENDABLE', `The job ${this.storedId} has no arguments`);
  }

  /** The caller's `$with`, for the local pool. The job was accepted, so no local bound applies. */
  callSettings(): CallSettings {
    const { attempt, deadline, progress } = this.terms;
    return {
      id: this.id,
      force: true,
      ...(attempt && { attempt }),
      ...(deadline !== undefined && { deadline: new Date(deadline) }),
      ...(this.controller && { signal: this.controller.signal }),
      ...(progress && { onProgress: (value) => this.progress(value) }),
    };
  }

  succeed(value: unknown): void {
    const { replyTo } = this.data;
    const { child, settings } = this.consumer;
    // Kept, so that its id goes on deduplicating, and a duplicate can read the result.
    const isKept = this.terms.id !== undefined;
    let outcome: Outcome | undefined;
    try {
      const what = `The result of ${child.name}.${this.method}`;
      if (isKept || replyTo)
        outcome = { v: VERSION, value: packAs(what, value, this.consumer.rules) };
    } catch (error) {
      return this.fail(error);
    }
    this.consumer.end(this, async () => {
      if (isKept) {
        await this.complete(outcome, settings.keepCompleted);
        return this.reply(outcome!);
      }
      // The reply comes first: a crash in between repeats the job, but cannot lose its result.
      if (replyTo) await this.reply(outcome!);
      await this.complete(undefined, true);
    });
  }

  fail(error: unknown): void {
    if (this.controller?.signal.aborted) return this.discard();
    const { consumer } = this;
    if (error !== undefined && error === consumer.owner.interruption) return this.handBack();
    const outcome = failureOf(error);
    const [handle, reason] = [handleOf(this.storedId), JSON.stringify(outcome)];
    consumer.end(this, async () => {
      if (consumer.owner.removals.has(error as object)) {
        await this.complete(undefined, true);
      } else {
        await this.move((backend, token) =>
          backend.moveToFailed(handle, reason, consumer.settings.keepFailed, token, false),
        );
      }
      if (this.data.replyTo) await this.reply(outcome);
      else this.report(error);
    });
  }

  /** The next attempt may run on any node. `args` are those that `onError` has changed. */
  retry(delay: number, args?: unknown[]): void {
    this.consumer.end(this, async () => {
      await this.move(async (backend, token) => {
        const { storedId, data } = this;
        // Read again, since the caller may have written its abort there.
        const stored = args && (await backend.getJobData(storedId));
        const fresh = stored ? (JSON.parse(stored.data) as StoredCall) : data;
        if (args) await backend.updateData(handleOf(storedId), { ...fresh, args: pack(args) });
        if (delay === 0) await backend.retryJob(storedId, false, token);
        else await backend.moveToDelayed(storedId, Date.now(), Math.ceil(delay), token);
      });
    });
  }

  /** Leaves the job to whichever node takes it next. This is not counted as an attempt. */
  handBack(delay = 0): void {
    this.consumer.end(this, async () => {
      await this.move((backend, token): Promise<unknown> => {
        if (delay === 0) return backend.moveJobFromActiveToWait(this.storedId, token);
        const options = { skipAttempt: true };
        return backend.moveToDelayed(this.storedId, Date.now(), delay, token, options);
      });
    });
  }

  /** This node cannot run the job. If none can, it ends among the failed ones. */
  leaveToOthers(error: unknown): void {
    const waits = Math.max(this.stored.attemptsStarted - this.attempt, 0);
    if (waits >= MOST_WAITS) return this.fail(error);
    if (waits === 0) this.report(error);
    this.handBack(FIRST_WAIT_MS * 2 ** waits);
  }

  /** Nobody wants the job any more. */
  discard(): void {
    this.consumer.end(this, () => this.complete(undefined, true));
  }

  report(error: unknown): void {
    const { child } = this.consumer;
    let values: { args: unknown[] } | { items: unknown[] } | undefined;
    try {
      const args = this.readArgs();
      values = child.kind === 'batcher' ? { items: args } : { args };
    } catch {
      // The damage is what is being reported.
    }
    child.emit('failed', { method: this.method, id: this.id, error, ...values });
  }

  private progress(value: unknown): void {
    const { replyTo } = this.data;
    try {
      const reply = { v: VERSION, progress: pack(value, this.consumer.rules) };
      // Progress is not worth waiting out an outage for.
      if (replyTo) this.consumer.mailer.send(replyTo, this.data.serial, reply).catch(ignore);
    } catch (error) {
      this.report(new PoolgenError('POOLGEN_NOT_SENDABLE', `Its progress: ${messageOf(error)}`));
    }
  }

  private async reply(outcome: Outcome): Promise<void> {
    const { replyTo, serial } = this.data;
    const { consumer } = this;
    if (replyTo) await consumer.patiently(() => consumer.mailer.send(replyTo, serial, outcome));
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
        if (refusalCode(error) === LOCK_MISSING) return attempt(NO_TOKEN);
        throw error;
      });
    } catch (error) {
      // The job has gone or is another node's now, or an earlier try of this move got through.
      if (refusalCode(error) === undefined) throw error;
    }
  }
}
