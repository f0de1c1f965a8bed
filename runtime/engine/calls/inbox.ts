import type { IRelayBackend } from 'bullmq';
import { Latch } from '../../base/latch.js';
import { loadErrorClasses, type ErrorModules } from '../../wire/error-classes.js';
import type { Replies, Reply } from '../format.js';
import { pause, type Link } from '../link/link.js';
import { ignore, type Session } from '../link/session.js';

/** The server keeps a silent node's replies for this long, and then forgets the node. */
const LEASE_MS = 600_000;
const RENEW_EVERY_MS = 5000;
const MOST_MESSAGES = 100_000;
const MESSAGES_PER_READ = 100;
const GOODBYE_MS = 250;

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
    const renewed = this.renew(session.relay());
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

  private async renew(relay: IRelayBackend): Promise<void> {
    await relay.waitUntilReady();
    if (!this.isRegistered || !(await relay.heartbeat(this.node, LEASE_MS))) {
      this.isRegistered = false;
      this.cursor = undefined;
      await relay.registerNode(this.node, LEASE_MS, { pid: process.pid }, MOST_MESSAGES);
      await relay.subscribe(this.node, 'replies', this.node);
      this.isRegistered = true;
    }
    if (this.cursor) await relay.trimInbox(this.node, this.cursor, MOST_MESSAGES);
    await relay.sweep(MESSAGES_PER_READ);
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
          return relay.readInbox(this.node, this.cursor ?? relay.initialInboxCursor, options);
        });
        this.cursor = cursor;
        for (const { data } of entries) this.deliver(JSON.parse(data) as Replies);
        if (entries.length === MESSAGES_PER_READ) continue;
        end.open();
        end = this.nextEnd;
      }
    } catch (error) {
      for (const recipient of [...this.recipients.values()]) recipient.fail(error);
    }
    this.isReading = false;
    end.open();
    this.nextEnd.open();
  }

  private deliver(replies: Replies): void {
    for (const [ticket, reply] of replies) this.recipients.get(ticket)?.receive(reply);
  }
}
