import type { Codec, Method } from '../wire/codec.js';
import { ITEM, MESSAGE, RESULT, sizeOf, writeFrame } from '../wire/frames.js';
import { messageRules, type HostSetup, type WorkerMessage } from '../wire/messages.js';
import { toPostable } from '../wire/postable.js';
import { emptyPayload, encodeTransient, type Rules } from '../wire/payload.js';
import { sendableThrown } from '../wire/thrown.js';
import type { Link } from './link.js';
import { Occupancy } from './occupancy.js';
import { runFrom } from './origin.js';
import type { Outbox } from './outbox.js';

const LONGEST_MICROS = 2 ** 31 - 1;
/** Beside a job this long, a look at the heap costs nothing. */
const SLOW_MICROS = 2000;
/** A larger one wakes an app that dozes: it would soon fill the ring, and may take turns to read. */
const SMALL_RESULT = 32 * 1024;

/** Turns what a thread or process has to say into frames, and publishes each at once. */
export class FrameOutbox implements Outbox {
  readonly copies = true;
  tracksOrigins = false;
  occupancy: Occupancy | undefined;
  lookAtHeap: (() => void) | undefined;
  /** The declaration's own rules replace these with the first message. */
  rules: Rules = { flat: true, maxBytes: 0, maxDepth: 0 };
  private usesClients = false;
  private readonly body = emptyPayload();

  constructor(
    private readonly link: Link,
    readonly freed: () => void,
  ) {}

  setUp({ rules, usesClients, isShared }: HostSetup): void {
    this.rules = rules;
    this.usesClients = usesClients;
    this.tracksOrigins = usesClients || isShared;
    if (isShared) this.occupancy = new Occupancy(this.link.claims, this);
  }

  runFrom(seat: number, seq: number | undefined, act: () => void): void {
    this.occupancy?.enter(seat);
    if (this.usesClients) runFrom({ seat, seq }, act);
    else act();
    this.occupancy?.leave();
  }

  result(seq: number, method: Method, value: unknown, runMs: number | undefined): void {
    const micros = runMs === undefined ? -1 : Math.min(Math.ceil(runMs * 1000), LONGEST_MICROS);
    if (micros > SLOW_MICROS) this.lookAtHeap?.();
    this.publish(RESULT, seq, micros, method.result, value, this.rules);
  }

  item(seq: number, method: Method, value: unknown): void {
    this.publish(ITEM, seq, -1, method.result, value, this.rules);
  }

  report(message: WorkerMessage): void {
    if (message.type === 'ready') this.lookAtHeap?.();
    this.publish(MESSAGE, 0, -1, undefined, message, messageRules(this.rules));
  }

  sendable(thrown: unknown): unknown {
    return sendableThrown(thrown, messageRules(this.rules));
  }

  isAborted(seq: number): boolean {
    return this.link.isAborted(seq);
  }

  private publish(
    kind: number,
    seq: number,
    micros: number,
    codec: Codec | undefined,
    value: unknown,
    rules: Rules,
  ): void {
    const { body, link } = this;
    encodeTransient(body, codec, value, rules);
    const postable = toPostable(body.attachments, false);
    try {
      while (!writeFrame(link.replies, kind, seq, micros, body, postable)) link.waitForRoom();
    } finally {
      body.chunk = body.attachments = undefined;
    }
    link.replies.flush(kind === RESULT && sizeOf(body) < SMALL_RESULT && link.hasJobWaiting);
  }
}
