import type { IQueueBackend, IRelayBackend, PgPool } from 'bullmq';
import { Socket } from 'node:net';
import { digest, escapeName } from '../format.js';
import { ignore, loadPeers, type Driver, type QueueSpec } from './session.js';

const QUERY_CONNECTIONS = 8;

export async function postgresDriver(): Promise<Driver> {
  const [bullmq, pg] = await loadPeers<typeof import('pg')>('pg');
  return (settings, onBroken) => {
    const sockets = new Set<Socket>();
    const queues = new Map<QueueSpec, IQueueBackend>();
    let relay: IRelayBackend | undefined;

    const pool = new pg.Pool({
      connectionString: settings.url,
      options: `-c search_path=${bullmq.DEFAULT_SCHEMA}`,
      // One more for the relay, which keeps a connection to listen on.
      max: QUERY_CONNECTIONS + 1,
      idleTimeoutMillis: 0,
      stream() {
        const socket = new Socket().unref();
        // pg references a socket at each checkout, but only unfinished work may hold the process.
        socket.ref = () => socket;
        sockets.add(socket.on('close', () => sockets.delete(socket)));
        return socket;
      },
    });
    pool.setMaxListeners(0);
    pool.on('error', onBroken).on('connect', (client) => client.on('error', onBroken));
    const connection = pool as unknown as PgPool;

    return {
      async ready() {
        const client = await pool.connect();
        try {
          // Reading the version needs no right to create tables, so it comes first.
          await bullmq.assertSchemaCompatibility(client).catch(() => bullmq.runMigrations(client));
        } finally {
          client.release();
        }
      },
      queue(spec) {
        let backend = queues.get(spec);
        if (backend) return backend;
        if (spec.worker) pool.options.max++;
        const name = `${escapeName(settings.prefix)}.${escapeName(spec.name)}`;
        backend = bullmq.createPostgresBackend(name, { connection, ...spec.worker });
        queues.set(spec, backend.on('error', ignore));
        return backend;
      },
      relay: () =>
        (relay ??= bullmq.createPostgresRelayBackend({
          connection,
          namespace: digest(settings.prefix),
        })),
      close() {
        for (const backend of queues.values()) void backend.disconnectBlocking();
        relay?.interruptInbox();
        pool.end().catch(ignore);
        for (const socket of sockets) socket.destroy();
      },
    };
  };
}
