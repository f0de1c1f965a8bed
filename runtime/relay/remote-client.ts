import type { Definition } from '../app/definition.js';
import type { Window } from '../clients/map.js';
import type { LeaseOptions } from '../clients/types.js';
import { mapperOf } from '../clients/view.js';
import type { CallOptions } from '../options/types.js';
import type { Uplink } from '../worker/uplink.js';
import { callRemotely, invocation, reasonFor, streamRemotely } from './remote-call.js';
import { tell, watchCall, type Way } from './remote-call.js';
import type { Described } from './requests.js';

/** The pool that a worker maps through is out of sight, so this is a guess at what keeps it busy. */
const WINDOW: Window = { least: 16, most: 256 };

const BATCHER_JOBS = ['push', 'pushFront'];
const PROPERTIES = ['$size', 'size'];

/** A declaration's client, for use on a worker's thread or process. */
export function remoteClient(uplink: Uplink, definition: Definition): object {
  const way = { uplink, root: definition.name, path: [], live: {} };
  return new RemoteClient(definition, way, definition.kind !== 'factory').proxy();
}

class RemoteClient {
  /** Without `hasJobs`, plain names are the client's own, as with a factory's `start`. */
  constructor(
    private readonly definition: Definition,
    private readonly way: Way,
    private readonly hasJobs = true,
    private readonly known: Record<PropertyKey, unknown> = {},
  ) {}

  proxy(): object {
    return new Proxy(this.known, {
      get: (known, name) => {
        if (Object.hasOwn(known, name)) return known[name];
        return typeof name === 'symbol' || name === 'then' ? undefined : this.member(name);
      },
    });
  }

  private member(name: string): unknown {
    const { kind, methods } = this.definition;
    const method = this.hasJobs ? methods.find((each) => each.name === name) : undefined;
    if (method?.stream) return (...args: unknown[]) => streamRemotely(this.to(name, args));
    if (kind === 'batcher' ? BATCHER_JOBS.includes(name) : method) {
      return (...args: unknown[]) => callRemotely(this.to(name, args));
    }
    if (name in Object.prototype) return Reflect.get({}, name);
    if (PROPERTIES.includes(name)) return this.control(this.to(name));
    switch (name) {
      case '$cast':
      case '$all':
        return this.at(this.to(name));
      case '$worker':
      case 'group':
        return (...args: unknown[]) => this.at(this.to(name, args));
      case '$with':
        return (options: CallOptions) => this.at(this.with(options), this.known);
      case '$map':
        return this.mappers();
      case '$checkout':
        return (options?: LeaseOptions) => this.checkOut(options);
      case '$use':
        return (use: (worker: object) => unknown, options?: LeaseOptions) => this.use(use, options);
      default:
        return (...args: unknown[]) => this.control(this.to(name, args));
    }
  }

  private to(name: string, args?: unknown[], from = this.way): Way {
    return { ...from, path: [...from.path, args ? [name, args] : [name]] };
  }

  private at(way: Way, known?: Record<PropertyKey, unknown>): object {
    return new RemoteClient(this.definition, way, true, known).proxy();
  }

  private with({ signal, onProgress, ...options }: CallOptions): Way {
    const live = { ...this.way.live, ...(signal && { signal }), ...(onProgress && { onProgress }) };
    return { ...this.to('$with', [options]), live };
  }

  private mappers(): object {
    const mappers = this.definition.methods.map((method) => {
      const call = (args: unknown[]): Promise<unknown> => callRemotely(this.to(method.name, args));
      return [method.name, mapperOf(method, call, () => WINDOW)];
    });
    return Object.fromEntries(mappers) as object;
  }

  /** Blocks this thread for one round trip, so that what is synchronous in the app is so here. */
  private control(way: Way): unknown {
    return this.revive(way.uplink.askBlocking(invocation(way, false)) as Described);
  }

  private async checkOut(options: LeaseOptions = {}): Promise<object> {
    const way = this.to('$checkout', [], this.with(options));
    const watched = watchCall(way);
    try {
      const checkout = (await way.uplink.ask(invocation(way, false, watched.watch))) as Described;
      return await (this.revive(checkout, () => watched.end()) as Promise<object>);
    } catch (error) {
      watched.end();
      throw reasonFor(way, error);
    }
  }

  private async use(use: (worker: object) => unknown, options?: LeaseOptions): Promise<unknown> {
    const worker = (await this.checkOut(options)) as Disposable;
    try {
      return await use(worker);
    } finally {
      worker[Symbol.dispose]();
    }
  }

  private revive(described: Described, onRelease?: () => void): unknown {
    const { uplink } = this.way;
    switch (described.is) {
      case 'value':
        return described.value;
      case 'list':
        return described.items.map((item) => this.revive(item));
      case 'promise':
        return uplink
          .ask({ op: 'await', handle: described.handle })
          .then((value) => this.revive(value as Described, onRelease));
      case 'member': {
        const { id, group } = described;
        const factory = { uplink, root: this.definition.name, path: [], live: {} };
        return this.at(this.to('get', [id], factory), { $id: id, $group: group });
      }
      default: {
        const { handle } = described;
        const $release = (): void => {
          onRelease?.();
          tell(uplink, { op: 'drop', handle });
        };
        const disposable = {
          [Symbol.dispose]: $release,
          [Symbol.asyncDispose]: () => Promise.resolve($release()),
        };
        return this.at({ uplink, root: handle, path: [], live: {} }, { $release, ...disposable });
      }
    }
  }
}
