import type { PartialInput } from '../base/time-limit.js';
import type { AppClaims } from '../wire/claims.js';
import { Decoding } from '../wire/decoding.js';
import * as Frame from '../wire/frames.js';
import { messageRules, type Answer, type WorkerMessage } from '../wire/messages.js';
import { toPostable } from '../wire/postable.js';
import { decode, emptyPayload, encode, isFallback } from '../wire/payload.js';
import type { Payload, Rules } from '../wire/payload.js';
import { TYPED } from '../wire/tags.js';
import { sendableThrown } from '../wire/thrown.js';
import { Backlog } from './backlog.js';
import { Host, type HostOptions } from './host.js';
import type { HostedJob, Requester } from './types.js';

/** What threads and processes have in common: jobs and replies cross as frames. */
export abstract class RemoteHost<Job extends HostedJob> extends Host<Job> implements Requester {
  readonly isRemote = true;
  protected abstract readonly requests: Frame.FrameSink;
  protected readonly rules: Rules;
  private readonly backlog = new Backlog();

  constructor(options: HostOptions<Job>, claims: AppClaims) {
    super(options, claims);
    this.rules = messageRules(options.setup.rules);
  }

  abstract answer(answer: Answer): void;

  override abort(job: Job, reason: unknown): void {
    super.abort(job, this.sendable(reason));
  }

  sendable(thrown: unknown): unknown {
    return sendableThrown(thrown, this.rules);
  }

  protected transmit(job: Job): boolean {
    const { requests } = this;
    const extras = this.encodeExtras(job);
    const extrasAt = Frame.JOB_HEADER + Frame.sizeOf(job);
    const at = requests.open(extrasAt + (extras ? Frame.sizeOf(extras) : 0));
    if (at < 0) return false;

    const { chunk } = requests;
    const { words } = chunk;
    const header = at >> 2;
    const isFirm = job.movesBuffers;
    words[header + Frame.TAG] =
      Frame.JOB |
      (job.plan.index << Frame.METHOD_SHIFT) |
      (job.queuedAt === undefined ? 0 : Frame.TIMED) |
      (isFirm ? Frame.FIRM : 0);
    words[header + Frame.SEQ] = job.seq;
    words[header + Frame.SEAT] = job.seat;
    words[header + Frame.ATTEMPT] = job.attempt;
    words[header + Frame.SERIAL] = job.serial;
    words[header + Frame.EXTRAS] = extras ? extrasAt : 0;
    Frame.copyPayload(job, chunk, at + Frame.JOB_HEADER);
    if (extras) Frame.copyPayload(extras, chunk, at + extrasAt);
    requests.close(toPostable(job.attachments, !isFirm));
    if (isFirm) job.spend();
    return true;
  }

  /** The worker declines a job for a seat that is empty. */
  protected transmitBlank(seq: number): boolean {
    const { requests } = this;
    const at = requests.open(Frame.JOB_HEADER);
    if (at < 0) return false;
    const header = at >> 2;
    requests.chunk.words.fill(0, header, header + Frame.JOB_HEADER / 4)[header + Frame.SEQ] = seq;
    requests.close(undefined);
    // No job may follow, if blanks have filled the ring.
    requests.flush();
    return true;
  }

  protected readFrame({ chunk, at, items }: Frame.FrameSource, input?: PartialInput): void {
    const { words } = chunk;
    const kind = words[(at >> 2) + Frame.TAG]!;
    const seq = words[(at >> 2) + Frame.SEQ]!;
    const micros = words[(at >> 2) + Frame.RUN_MICROS]!;
    const body = at + Frame.REPLY_HEADER;
    const job = kind === Frame.MESSAGE ? undefined : this.jobs.get(seq);
    // Nobody waits for the value.
    if (kind !== Frame.MESSAGE && !job)
      return this.deliver(kind, seq, micros, undefined, undefined);
    const codec = job?.plan.method.result;
    if (codec !== undefined && chunk.bytes[body] === TYPED && this.backlog.isEmpty) {
      let value: unknown, failure: Decoding['failure'];
      try {
        value = decode(chunk, body, codec, items);
      } catch (error) {
        failure = { error };
      }
      return this.deliver(kind, seq, micros, value, failure);
    }
    // A stream's codec is that of its items, and says nothing of its end.
    const isDeclared = codec !== undefined && (kind === Frame.ITEM || !job!.plan.method.stream);
    if (isDeclared && isFallback(chunk, body)) this.listener.fellBack();
    const decoding = new Decoding(chunk, body, codec, items);
    const deliver = (): void => this.deliver(kind, seq, micros, decoding.value, decoding.failure);
    // Output does not wait, since the app may exit meanwhile.
    const isOutput = kind === Frame.MESSAGE && (decoding.value as WorkerMessage)?.type === 'output';
    if (isOutput || (decoding.isDone && this.backlog.isEmpty)) deliver();
    else this.backlog.add(decoding, deliver, input);
  }

  protected override exited(how: string, crash?: { cause: unknown }): void {
    this.backlog.work(Infinity);
    super.exited(how, crash);
  }

  /** For an app that is exiting, where nothing else may happen any more. */
  protected readOutput({ chunk, at, items }: Frame.FrameSource): void {
    if (chunk.words[(at >> 2) + Frame.TAG] !== Frame.MESSAGE) return;
    const message = decode(chunk, at + Frame.REPLY_HEADER, undefined, items) as WorkerMessage;
    if (message.type === 'output') this.receive(message);
  }

  private deliver(
    kind: number,
    seq: number,
    micros: number,
    value: unknown,
    failure: Decoding['failure'],
  ): void {
    if (kind === Frame.MESSAGE) return this.deliverMessage(value as WorkerMessage, failure);
    const job = kind === Frame.RESULT ? this.jobs.take(seq) : this.jobs.get(seq);
    if (job === undefined) return;
    if (failure !== undefined) this.listener.unreadable(job, failure.error);
    if (kind === Frame.ITEM) return this.listener.item(job, value);
    this.receiveResult(job, value, micros < 0 ? undefined : micros / 1000);
  }

  private deliverMessage(message: WorkerMessage, failure: Decoding['failure']): void {
    // There is no telling who waits for it.
    if (failure)
      return this.crash('sent a message that could not be read', { cause: failure.error });
    if (message.type !== 'request') return this.receive(message);
    this.listener.request(this, this.callerOf(message), message);
  }

  private encodeExtras(job: Job): Payload | undefined {
    const extras = job.extras();
    if (extras === undefined) return undefined;
    const rules = { ...this.rules, flat: true };
    if (extras.review) extras.review = { error: sendableThrown(extras.review.error, rules) };
    const payload = emptyPayload();
    encode(payload, undefined, extras, rules);
    return payload;
  }
}
