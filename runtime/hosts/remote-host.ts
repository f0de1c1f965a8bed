import type { Job } from '../pool/job.js';
import * as Frame from '../wire/frames.js';
import { messageRules, type HostSetup, type WorkerMessage } from '../wire/messages.js';
import { toPostable } from '../wire/postable.js';
import { decode, emptyPayload, encode, type Payload, type Rules } from '../wire/payload.js';
import { sendableThrown } from '../wire/thrown.js';
import { Host, type HostListener } from './host.js';

/** What threads and processes have in common: jobs and replies cross as frames. */
export abstract class RemoteHost extends Host {
  readonly buffersJobs = true;
  protected abstract readonly requests: Frame.FrameSink;
  protected readonly rules: Rules;

  constructor(listener: HostListener, setup: HostSetup) {
    super(listener);
    this.rules = messageRules(setup.rules);
  }

  override abort(job: Job, reason: unknown): void {
    super.abort(job, sendableThrown(reason, this.rules));
  }

  protected transmit(job: Job, seat: number): boolean {
    const { requests } = this;
    const extras = this.encodeExtras(job);
    const extrasAt = Frame.JOB_HEADER + Frame.sizeOf(job);
    const at = requests.open(extrasAt + (extras ? Frame.sizeOf(extras) : 0));
    if (at < 0) return false;

    const { chunk } = requests;
    const { words } = chunk;
    const header = at >> 2;
    const isFirm = job.attachments !== undefined && job.spendBuffers();
    words[header + Frame.TAG] =
      Frame.JOB |
      (job.plan.index << Frame.METHOD_SHIFT) |
      (job.queuedAt === undefined ? 0 : Frame.TIMED) |
      (isFirm ? Frame.FIRM : 0);
    words[header + Frame.SEQ] = job.seq;
    words[header + Frame.SEAT] = seat;
    words[header + Frame.ATTEMPT] = job.attempt;
    words[header + Frame.SERIAL] = job.serial;
    words[header + Frame.EXTRAS] = extras ? extrasAt : 0;
    Frame.copyPayload(job, chunk, at + Frame.JOB_HEADER);
    if (extras) Frame.copyPayload(extras, chunk, at + extrasAt);
    requests.close(toPostable(job.attachments, !isFirm));
    return true;
  }

  protected readFrame({ chunk, at, items }: Frame.FrameSource): void {
    const { words } = chunk;
    const kind = words[(at >> 2) + Frame.TAG];
    const seq = words[(at >> 2) + Frame.SEQ]!;
    const body = at + Frame.REPLY_HEADER;
    if (kind === Frame.MESSAGE) {
      return this.receive(decode(chunk, body, undefined, items) as WorkerMessage);
    }
    const job = kind === Frame.RESULT ? this.jobs.take(seq) : this.jobs.get(seq);
    if (job === undefined) return;
    let value: unknown;
    try {
      value = decode(chunk, body, job.plan.method.result, items);
    } catch (error) {
      this.listener.unreadable(job, error);
    }
    if (kind === Frame.ITEM) return this.listener.item(job, value);
    const micros = words[(at >> 2) + Frame.RUN_MICROS]!;
    this.receiveResult(job, value, micros < 0 ? undefined : micros / 1000);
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
