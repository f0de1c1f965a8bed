import type { Reply } from '../format.js';
import type { Link } from '../link/link.js';

const MESSAGE_BYTES = 2 ** 20;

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

  constructor(private readonly link: Link) {}

  /** Resolves once the server has the reply. It drops one whose caller has gone. */
  send(node: string, serial: number | undefined, reply: Reply): Promise<unknown> {
    let message = this.last.get(node);
    if (!message || message.bytes > MESSAGE_BYTES) message = this.startMessage(node, message);
    const text = JSON.stringify([serial, reply]);
    message.replies.push(text);
    message.bytes += text.length;
    return message.sent;
  }

  private startMessage(node: string, previous: Message | undefined): Message {
    const turn = previous?.sent ?? new Promise((resolve) => process.nextTick(resolve));
    const sent = turn
      .then(() => this.publish(message))
      .finally(() => this.last.get(node) === message && this.last.delete(node));
    const message: Message = { node, replies: [], bytes: 0, sent };
    this.last.set(node, message);
    return message;
  }

  private publish(message: Message): Promise<unknown> {
    const data = `[${message.replies.join()}]`;
    // Full from here on, so that later replies start the next message.
    message.bytes = Infinity;
    const options = { ts: Date.now(), retainMs: 0, maxSize: 2 ** 31 - 1 };
    return this.link.run((session) => session.relay().publish(message.node, data, options));
  }
}
