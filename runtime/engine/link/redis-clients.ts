import type { Cluster, ClusterNode, ClusterOptions, Command, Redis, RedisOptions } from 'ioredis';
import { Mistake, tooLarge, USE_CLUSTER } from './diagnosis.js';
import { withServerName, type RedisTarget } from './redis-options.js';
import { ignore, type Scope } from './session.js';

export type IoRedis = typeof Redis & { Cluster: typeof Cluster };
type Send = Parameters<Redis['sendCommand']>;

/** The link reconnects and keeps the time itself, and the engine reads replies in their usual shape. */
const FIXED = {
  retryStrategy: () => null,
  maxRetriesPerRequest: null,
  reconnectOnError: null,
  connectTimeout: 0,
  disconnectTimeout: 0,
  enableOfflineQueue: true,
  enableAutoPipelining: false,
  stringNumbers: false,
  replyMapping: 'legacy',
} as const;

const OLDEST_VERSION = 6.2;
const REMEDIES: Readonly<Record<string, string>> = {
  standalone: 'Give its address as the URL, with no cluster or sentinels',
  cluster: USE_CLUSTER,
  sentinel: 'Have engine.connection return { sentinels: [{ host, port }], name }',
};

/** Makes the connections of one session. None holds the process, and all end with the session. */
export class RedisClients {
  /** Redis drops a connection that sends a larger value, with all the commands that are on it. */
  maxBytes = Infinity;

  constructor(
    private readonly ioredis: IoRedis,
    private readonly scope: Scope,
  ) {}

  /** A connection that the session can do without. `failed` rejects with the cause of its end. */
  spare(options: RedisOptions): { client: Redis; failed: Promise<never> } {
    const client = this.own(new this.ioredis(this.optionsFor(options)));
    const failed = new Promise<never>((_, reject) => onEnd(client, reject));
    failed.catch(ignore);
    return { client, failed };
  }

  standalone(options: RedisOptions): Redis {
    const refuse = (command: Command): boolean => this.refuse(command);
    const another = (more?: RedisOptions): Redis => this.standalone({ ...options, ...more });
    class Client extends (this.ioredis as new (options: RedisOptions) => Redis) {
      private isCorked = false;

      // BullMQ makes its blocking connections this way.
      override duplicate = another as Redis['duplicate'];

      override sendCommand(...[command, pipeline]: Send): unknown {
        if (!pipeline && refuse(command)) return command.promise;
        // The commands of one tick go out in one write.
        if (!this.isCorked && this.status === 'ready') {
          const { stream } = this;
          this.isCorked = true;
          stream.cork();
          process.nextTick(() => {
            this.isCorked = false;
            stream.uncork();
          });
        }
        return super.sendCommand(command, pipeline);
      }
    }
    const client = this.own(new Client(this.optionsFor(options)));
    onEnd(client, this.scope.broke);
    return client;
  }

  cluster(nodes: ClusterNode[], target: RedisTarget): Cluster {
    const { scope } = this;
    const refuse = (command: Command): boolean => this.refuse(command);
    const another = (): Cluster => this.cluster(nodes, target);
    class Client extends this.ioredis.Cluster {
      override duplicate = another as Cluster['duplicate'];

      // BullMQ connects a Cluster again when a blocking command has failed.
      override connect(): Promise<void> {
        return scope.isOver ? Promise.reject(new Error('the connection closed')) : super.connect();
      }

      override sendCommand(
        ...[command, pipeline, node]: Parameters<Cluster['sendCommand']>
      ): unknown {
        if (!pipeline && refuse(command)) return command.promise;
        return super.sendCommand(command, pipeline, node);
      }
    }
    const client = new Client(nodes, {
      // With TLS a node is known by its name.
      ...(target.tls && { dnsLookup: (host, done) => done(null, host) }),
      slotsRefreshTimeout: 5000,
      ...(target as ClusterOptions),
      ...FIXED,
      lazyConnect: false,
      scaleReads: 'master',
      clusterRetryStrategy: () => null,
      redisOptions: { ...target, ...FIXED, lazyConnect: true },
    });
    client.on('+node', (node: Redis) => {
      node.options.tls = withServerName(target.tls, node.options.host);
      node.on('connect', () => node.stream.unref());
      // Not before it has been used, since a replica that is down is of no concern.
      node.once('ready', () => onEnd(node, scope.broke));
    });
    onEnd(client, (error) => scope.broke(error.lastNodeError ?? error));
    scope.own(() => client.disconnect());
    return client;
  }

  private optionsFor(options: RedisOptions): RedisOptions & typeof FIXED {
    const tls = withServerName(options.tls, options.host);
    return { ...options, ...FIXED, lazyConnect: false, tls };
  }

  private own(client: Redis): Redis {
    client.on('connect', () => client.stream.unref());
    this.scope.own(() => client.disconnect());
    return client;
  }

  private refuse(command: Command): boolean {
    for (const value of command.args) {
      // A character takes at most three bytes.
      if (typeof value === 'number' || value.length * 3 <= this.maxBytes) continue;
      const bytes = Buffer.byteLength(value as string);
      if (bytes <= this.maxBytes) continue;
      command.reject(tooLarge('A value', bytes, this.maxBytes));
      return true;
    }
    return false;
  }
}

function onEnd(
  client: Redis | Cluster,
  end: (error: Error & { lastNodeError?: Error }) => void,
): void {
  client.on('error', end);
  client.on('end', () => end(new Error('the connection closed')));
}

/** Rejects unless the server runs in this mode. All modes answer a PING, and little else alike. */
export async function checkServer(client: Redis, mode: string): Promise<void> {
  const info = await client.info();
  const field = (name: string): string => new RegExp(`^${name}:(\\S*)`, 'm').exec(info)?.[1] ?? '';
  const found = field('(?:redis|server)_mode') || mode;
  if (found !== mode) {
    throw new Mistake(`the server runs in ${found} mode`, REMEDIES[found] ?? 'Use another');
  }
  if (parseFloat(field('redis_version')) < OLDEST_VERSION) {
    const cause = `the server is version ${field('redis_version')}`;
    throw new Mistake(cause, `Upgrade it to ${OLDEST_VERSION} or later`);
  }
  // No mistake, as a name may lead to the old primary for a while after a fail-over.
  if (mode === 'standalone' && field('role') === 'slave') {
    throw new Error('the server is a read-only replica');
  }
}
