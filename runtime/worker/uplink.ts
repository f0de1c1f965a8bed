import { inContext } from '../base/errors.js';
import { folderOf, type WorkerEntry } from '../base/generated-folder.js';
import type { Housed } from '../base/home.js';
import { BLOCKING, type Answer, type HostSetup } from '../wire/messages.js';
import { activeCarrier } from '../tracing/trace-context.js';
import type { Link } from './link.js';
import { currentOrigin } from './origin.js';
import type { Outbox } from './outbox.js';

// On `globalThis`, because a worker may load both the ES module and the CommonJS runtime.
const UPLINK = Symbol.for('poolgen.uplink');
const shared = globalThis as { [UPLINK]?: Uplink };

/** Absent on an app's own thread. */
export function currentUplink(): Uplink | undefined {
  return shared[UPLINK];
}

/**
 * The uplink, if this tree is the one that the host was started for. An id does not tell, as two
 * projects can declare the same. In a bundle, only the host's own tree embeds no bundle.
 */
export function uplinkTo(tree: WorkerEntry & Housed & { readonly id: string }): Uplink | undefined {
  const uplink = shared[UPLINK];
  if (uplink?.setup.treeId !== tree.id) return undefined;
  const { entry } = tree;
  const { folder } = uplink.setup;
  if (folder === undefined) return 'source' in entry && entry.source === '' ? uplink : undefined;
  const module = 'beside' in entry ? entry.beside : tree.file;
  return module && folderOf(module) === folder ? uplink : undefined;
}

/** Lets code on a worker's thread or process ask the app that owns it. */
export class Uplink {
  private readonly listeners = new Map<number, (answer: Answer) => void>();
  private lastId = BLOCKING;

  constructor(
    readonly setup: Pick<HostSetup, 'treeId' | 'folder' | 'rules'>,
    private readonly outbox: Outbox,
    private readonly link: Link,
  ) {}

  install(): void {
    shared[UPLINK] = this;
  }

  ask(body: unknown): Promise<unknown> {
    return new Promise<Answer>((resolve) => {
      const id = ++this.lastId;
      this.send(id, body);
      this.listeners.set(id, resolve);
    }).then(valueOf);
  }

  /** Opens a channel on which the app can send any number of values, until it is closed. */
  listen(onValue: (value: unknown) => void): { id: number; close(): void } {
    const id = ++this.lastId;
    this.listeners.set(id, ({ value }) => onValue(value));
    return { id, close: () => this.listeners.delete(id) };
  }

  /** For the parts of a client that are synchronous, such as `$stats()`. */
  askBlocking(body: unknown): unknown {
    this.send(BLOCKING, body);
    return valueOf(this.link.waitForAnswer());
  }

  receive(answer: Answer): void {
    this.listeners.get(answer.id)?.(answer);
    if (!answer.isProgress) this.listeners.delete(answer.id);
  }

  private send(id: number, body: unknown): void {
    try {
      const { seat, seq } = currentOrigin() ?? {};
      this.outbox.report({ type: 'request', id, seat, seq, body, trace: activeCarrier() });
    } catch (error) {
      throw inContext(error, 'An argument of a call from a worker');
    }
  }
}

function valueOf({ failed, value }: Answer): unknown {
  if (failed) throw value;
  return value;
}
