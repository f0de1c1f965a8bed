import type { JobJson } from 'bullmq';
import { messageOf, PoolgenError } from '../../base/errors.js';
import { TimeLimit } from '../../base/time-limit.js';
import { deadlineError, type CallSettings } from '../../options/call.js';
import type { PoolOwner } from '../../pool/owner.js';
import type { Rules } from '../../wire/payload.js';
import type { Identity } from '../calls/stored-jobs.js';
import { isReadable, pack, packAs, packCall, sizeOf, termsOf } from '../format.js';
import { unescapeName, unknownVersion, unpack, VERSION } from '../format.js';
import type { Outcome, PackedCall, StoredCall, Terms } from '../format.js';
import { ignore } from '../link/session.js';
import { isPack, type StoredPack } from '../packs/format.js';
import { Recorder, type Ending, type RecordingParts } from './recorder.js';
import { reportFailure } from './report.js';
import type { Runner, StoredTask } from './runner.js';
import { isSuspect } from './suspects.js';

/** What a claim needs of the consumer that took it. */
export interface ClaimHolder extends RecordingParts {
  readonly child: Pick<PoolOwner, 'name' | 'kind' | 'emit'>;
  readonly owner: { readonly interruption: Error | undefined; readonly removals: WeakSet<object> };
  readonly rules: Rules;
  readonly runner: Pick<Runner, 'namesOf'>;
  end(claim: Claim, record: () => Promise<void>): void;
}

/** A job that this node has taken and locked. It ends in exactly one of the ways below. */
export class Claim implements StoredTask {
  readonly method: string;
  data: StoredCall = { v: VERSION, args: '' };
  terms: Terms = {};
  /** Set if the job holds several calls. Then it has no data or terms of its own. */
  pack: StoredPack | undefined;
  /** Set if this node lacks the job's format, or a class among its arguments. */
  unreadable: { error: unknown } | undefined;
  /** Set at its end. Resolves once the server knows of that. */
  recorded: Promise<void> | undefined;
  /** Takes over the recording of its end. */
  onEnd: ((ending: Ending) => void) | undefined;
  state: string | undefined;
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
      if (data.v !== VERSION) this.args = unpack(data.args);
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
  get hasId(): boolean {
    return this.terms.id !== undefined;
  }

  private get timeLeft(): number {
    return (this.terms.deadline ?? Infinity) - this.consumer.queue.link.now();
  }

  get label(): string {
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
      ...(this.data.key !== undefined && { key: this.data.key }),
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
    const { queue, rules } = this.consumer;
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
    this.end({ is: 'completed', outcome });
  }

  fail(error: unknown): void {
    if (this.isWithdrawn) return this.discard();
    if (error !== undefined && error === this.consumer.owner.interruption) return this.handBack();
    this.end({ is: 'failed', error });
  }

  retry(delay: number, args?: unknown[]): void {
    const { rules } = this.consumer;
    let changed: PackedCall | undefined;
    try {
      changed = args && packCall(`A changed argument of ${this.label}`, args, rules);
    } catch (error) {
      return this.fail(error);
    }
    // Past its deadline it fails when it is next taken, and until then it would hold up its key.
    this.end({ is: 'retried', delay: Math.min(delay, Math.max(this.timeLeft + 1, 0)), changed });
  }

  handBack(delay = 0): void {
    this.end({ is: 'handedBack', delay });
  }

  /** This node cannot run the job. If none can, it ends among the failed ones, and stays there. */
  leaveToOthers(error: unknown): void {
    this.end({ is: 'passedOver', error });
  }

  /** Its deadline passed before it could start. If a duplicate has just lifted that, it comes again. */
  endOverdue(): void {
    void this.lapse().then((isOver) =>
      isOver ? this.fail(deadlineError(this.label)) : this.handBack(),
    );
  }

  /** Nobody wants the job any more. */
  discard(): void {
    this.end({ is: 'discarded' });
  }

  report(error: unknown): void {
    const { child, runner } = this.consumer;
    reportFailure(child, this, error, runner.namesOf?.(this.data));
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

  private end(ending: Ending): void {
    this.deadline?.cancel();
    if (this.onEnd) this.onEnd(ending);
    else this.consumer.end(this, () => new Recorder(this.consumer, this).record(ending));
  }

  private lapse(): Promise<boolean> {
    const { consumer } = this;
    return consumer.patiently(() => consumer.jobs.lapse(this.identity)).catch(() => true);
  }
}
