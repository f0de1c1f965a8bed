import type { IQueueBackend, IRelayBackend, PgPool } from 'bullmq';
import type { Socket } from 'node:net';
import { digest, escapeName } from '../format.js';
import { loadPeers } from './peers.js';
import { ignore, type Driver, type QueueSpec } from './session.js';

const QUERY_CONNECTIONS = 8;

const REMOVE_UNTRIED = `
  DELETE FROM job WHERE queue = $1 AND id = ANY($2)
    AND state IN ('waiting', 'delayed') AND attempts_made = 0 AND stalled_count = 0
  RETURNING id`;

export function postgresDriver(places: readonly string[]): Driver {
  const [bullmq, pg] = loadPeers<typeof import('pg')>('pg', places);
  const net = process.getBuiltinModule('node:net');
  return (settings, onBroken) => {
    const sockets = new Set<Socket>();
    const queues = new Map<QueueSpec, IQueueBackend>();
    let relay: IRelayBackend | undefined;

    const pool = new pg.Pool({
      connectionString: withOption(settings.url, `-c search_path=${bullmq.DEFAULT_SCHEMA}`),
      // One more for the relay, which keeps a connection to listen on.
      max: QUERY_CONNECTIONS + 1,
      idleTimeoutMillis: 0,
      stream() {
        const socket = new net.Socket().unref();
        // pg references a socket at each checkout, but only unfinished work may hold the process.
        socket.ref = () => socket;
        sockets.add(socket.on('close', () => sockets.delete(socket)));
        return socket;
      },
    });
    pool.setMaxListeners(0);
    pool.on('error', onBroken).on('connect', (client) => client.on('error', onBroken));
    const connection = pool as unknown as PgPool;
    const nameOf = (spec: QueueSpec): string =>
      `${escapeName(settings.prefix)}.${escapeName(spec.name)}`;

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
        backend = bullmq.createPostgresBackend(nameOf(spec), { connection, ...spec.worker });
        queues.set(spec, backend.on('error', ignore));
        return backend;
      },
      async removeUntried(spec, ids) {
        const { rows } = await pool.query<{ id: string }>(REMOVE_UNTRIED, [nameOf(spec), ids]);
        return rows.map(({ id }) => id);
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

/** Through the URL, since pg lets the URL's own `options` replace any that are given beside it. */
function withOption(url: string, option: string): string {
  const [base, ...query] = url.split('?');
  const parameters = new URLSearchParams(query.join('?'));
  parameters.set('options', `${parameters.get('options') ?? ''} ${option}`.trim());
  return `${base}?${parameters.toString()}`;
}
