import { setImmediate } from 'node:timers/promises';
import type { IRelayBackend } from 'bullmq';
import { Latch } from '../../base/latch.js';
import { loadErrorClasses, type ErrorModules } from '../../wire/error-classes.js';
import { MOST_FORCED_MESSAGES, readRedisInbox, trimRedisInbox } from '../bullmq/redis-inbox.js';
import type { Replies, Reply } from '../format.js';
import { diagnose } from '../link/diagnosis.js';
import { pause, type Link } from '../link/link.js';
import { ignore, type Session } from '../link/session.js';

/** The server keeps a silent node's replies for this long, and then forgets the node. */
const LEASE_MS = 600_000;
const RENEW_EVERY_MS = 5000;
const MOST_MESSAGES = 100_000;
const MESSAGES_PER_READ = 100;
const GOODBYE_MS = 250;
/** What has been read is dropped from the server once it comes to this. */
const TRIM_AT_BYTES = 2 ** 15;
const TRIM_AT_MESSAGES = MOST_FORCED_MESSAGES / 2;

/** Has the server keep the replies to a node. */
export async function register(relay: IRelayBackend, node: string, leaseMs: number): Promise<void> {
  await relay.registerNode(node, leaseMs, {}, MOST_MESSAGES);
  await relay.subscribe(node, 'replies', node);
}

export interface Recipient {
  receive(reply: Reply): void;
  /** The engine has been out of reach for its `timeout`. */
  fail(error: unknown): void;
}

/**
 * This node's place in BullMQ's relay. Replies wait there until they are read, so they outlast both
 * the removal of their jobs and a broken connection.
 */
export class Inbox {
  readonly node = process.getBuiltinModule('node:crypto').randomBytes(9).toString('hex');
  private readonly recipients = new Map<number, Recipient>();
  private lastSerial = 0;
  private isRegistered = false;
  private lease: { session: Session; at: number; renewed: Promise<void> } | undefined;
  private cursor: string | undefined;
  private untrimmed = { bytes: 0, messages: 0 };
  private isReading = false;
  private hasErrorClasses = false;
  /** Those who wait for a read that starts after now to reach the end. */
  private nextEnd = new Latch();

  constructor(
    private readonly link: Link,
    private readonly errors: ErrorModules | undefined,
  ) {}

  nextSerial(): number {
    return ++this.lastSerial;
  }

  expect(ticket: number, recipient: Recipient): void {
    this.recipients.set(ticket, recipient);
    if (!this.isReading) void this.read();
  }

  forget(ticket: number): void {
    this.recipients.delete(ticket);
  }

  /**
   * Resolves once replies to this node are kept. A call that wants one is stored only then, and over
   * the same session, since the server behind a new one may have lost its data.
   */
  open(session: Session): Promise<void> {
    const { lease } = this;
    if (lease?.session === session && Date.now() - lease.at < RENEW_EVERY_MS) return lease.renewed;
    const renewed = this.renew(session);
    this.lease = { session, at: Date.now(), renewed };
    renewed.catch(() => this.lease?.renewed === renewed && (this.lease = undefined));
    return renewed;
  }

  /** Resolves once every reply that was sent before now has been delivered. */
  async caughtUp(): Promise<void> {
    if (this.isReading) await this.nextEnd.wait();
  }

  /** Should the goodbye not arrive, the lease runs out and another node clears up. */
  async close(): Promise<void> {
    if (!this.isRegistered) return;
    const goodbye = this.link.run((session) => session.relay().unregisterNode(this.node));
    await Promise.race([goodbye.catch(ignore), pause(GOODBYE_MS)]);
  }

  deliver(replies: Replies): void {
    for (const [ticket, reply] of replies) this.recipients.get(ticket)?.receive(reply);
  }

  private async renew(session: Session): Promise<void> {
    const relay = session.relay();
    await relay.waitUntilReady();
    try {
      if (!this.isRegistered || !(await relay.heartbeat(this.node, LEASE_MS))) {
        this.isRegistered = false;
        this.cursor = undefined;
        await register(relay, this.node, LEASE_MS);
        this.isRegistered = true;
      }
      await relay.sweep(MESSAGES_PER_READ);
    } catch (error) {
      // The lease has minutes left, and reading the replies is what makes room.
      if (!this.isRegistered || diagnose(error)?.kind !== 'full') throw error;
    }
  }

  private trim(cursor: string): void {
    this.untrimmed = { bytes: 0, messages: 0 };
    const trimmed = this.link.run<unknown>((session) => {
      const [raw, relay] = [session.raw(''), session.relay()];
      if (raw.server === 'redis') return trimRedisInbox(raw, relay, this.node, cursor);
      return relay.trimInbox(this.node, cursor, MOST_MESSAGES);
    });
    trimmed.catch(ignore);
  }

  private async read(): Promise<void> {
    this.isReading = true;
    const options = { blockMs: this.link.blockMs, count: MESSAGES_PER_READ };
    let end = this.nextEnd;
    try {
      if (!this.hasErrorClasses) await loadErrorClasses(this.errors);
      this.hasErrorClasses = true;
      while (this.recipients.size > 0) {
        if (end === this.nextEnd) this.nextEnd = new Latch();
        const { entries, cursor } = await this.link.run(async (session) => {
          await this.open(session);
          const relay = session.relay();
          const from = this.cursor ?? relay.initialInboxCursor;
          if (this.link.server === 'redis') return readRedisInbox(relay, this.node, from, options);
          return relay.readInbox(this.node, from, options);
        });
        this.cursor = cursor;
        const { untrimmed } = this;
        for (const { data } of entries) {
          untrimmed.bytes += data.length;
          untrimmed.messages++;
          this.deliver(JSON.parse(data) as Replies);
        }
        const isDue = untrimmed.bytes >= TRIM_AT_BYTES || untrimmed.messages >= TRIM_AT_MESSAGES;
        if (isDue) this.trim(cursor);
        if (entries.length === MESSAGES_PER_READ) continue;
        end.open();
        end = this.nextEnd;
      }
    } catch (error) {
      const waiting = [...this.recipients.values()];
      // The outboxes first, or they would fail a call that is made in answer to this failure.
      await setImmediate();
      for (const recipient of waiting) recipient.fail(error);
    }
    this.isReading = false;
    end.open();
    this.nextEnd.open();
    if (this.recipients.size > 0) void this.read();
  }
}
