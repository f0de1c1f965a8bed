import type { IRelayBackend } from 'bullmq';
import type { PoolgenError } from '../../base/errors.js';
import { publishOnFull } from '../bullmq/redis-inbox.js';
import { register, type Inbox } from '../calls/inbox.js';
import { sizeOf, type Reply } from '../format.js';
import { diagnose } from '../link/diagnosis.js';
import type { Link } from '../link/link.js';

/** Every server takes this much, so a message that it refuses holds only the reply at fault. */
const MESSAGE_BYTES = 2 ** 19;
/** A caller that is still there renews its lease well within this. */
const BORROWED_LEASE_MS = 30_000;

interface Message {
  readonly node: string;
  readonly replies: string[];
  bytes: number;
  readonly sent: Promise<unknown>;
}

/** Sends replies through BullMQ's relay: in order, and all that are ready for one node together. */
export class Mailer {
  /** The last message to each node that is not through yet. */
  private readonly last = new Map<string, Message>();

  constructor(
    private readonly link: Link,
    private readonly inbox: Inbox,
  ) {}

  /** Resolves once the server has the reply. Rejects with POOLGEN_TOO_LARGE if it refuses that. */
  send(node: string, serial: number | undefined, reply: Reply): Promise<unknown> {
    if (this.sendHere(node, serial, reply)) return Promise.resolve();
    const text = JSON.stringify([serial, reply]);
    let message = this.last.get(node);
    if (!message || message.bytes + text.length > MESSAGE_BYTES) {
      message = this.startMessage(node, message);
    }
    message.replies.push(text);
    message.bytes += text.length;
    return message.sent;
  }

  /** Delivers a reply to one of this node's own calls, and says whether it was one. */
  sendHere(node: string, serial: number | undefined, reply: Reply): boolean {
    // A large outcome takes the long way, so that its fate does not depend on which node ran it.
    const isHere =
      node === this.inbox.node && ('progress' in reply || sizeOf(reply) < MESSAGE_BYTES);
    if (isHere) this.inbox.deliver([[serial!, reply]]);
    return isHere;
  }

  private startMessage(node: string, previous: Message | undefined): Message {
    // After an outage, those behind would each wait out the same one again.
    const turn =
      previous?.sent.catch((error: PoolgenError) => {
        if (error.code !== 'POOLGEN_TOO_LARGE') throw error;
      }) ?? new Promise((resolve) => process.nextTick(resolve));
    const sent = turn
      .then(() => this.publish(message))
      .finally(() => this.last.get(node) === message && this.last.delete(node));
    const message: Message = { node, replies: [], bytes: 0, sent };
    this.last.set(node, message);
    return message;
  }

  private publish(message: Message): Promise<void> {
    const { link } = this;
    const { node } = message;
    const data = `[${message.replies.join()}]`;
    // Full from here on, so that later replies start the next message.
    message.bytes = Infinity;
    return link.run(async (session) => {
      link.assertFits(data.length, 'The reply');
      const relay = session.relay();
      try {
        if (await reaches(relay, node, data)) return;
        // The server has forgotten the caller, as after a flush, and the caller may not know yet.
        await register(relay, node, BORROWED_LEASE_MS);
        await reaches(relay, node, data);
      } catch (error) {
        const raw = session.raw('');
        const isFull = raw.server === 'redis' && diagnose(error)?.kind === 'full';
        if (!isFull || !(await publishOnFull(raw, relay, node, data))) throw error;
      }
    });
  }
}

async function reaches(relay: IRelayBackend, node: string, data: string): Promise<boolean> {
  const options = { ts: Date.now(), retainMs: 0, maxSize: 2 ** 31 - 1 };
  return (await relay.publish(node, data, options)).nodes > 0;
}
