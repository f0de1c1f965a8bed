import type { IQueueBackend, IRelayBackend, PgPool } from 'bullmq';
import type { Socket } from 'node:net';
import { addBySql } from '../bullmq/add-by-sql.js';
import { postgresQueue } from '../bullmq/names.js';
import type { RawPostgres } from '../bullmq/raw.js';
import { removeUntried } from '../bullmq/untried.js';
import { digest } from '../format.js';
import { loadPeers } from './peers.js';
import { ignore, type Driver, type QueueSpec } from './session.js';

const QUERY_CONNECTIONS = 8;

/** What jsonb holds, less room for the fields around a value. */
const MAX_BYTES = 2 ** 28 - 2 ** 12;
const TIME = 'SELECT (extract(epoch FROM clock_timestamp()) * 1000)::float8 AS time';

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
    const raw = (name: string): RawPostgres => {
      const names = postgresQueue(settings, name);
      const sql: RawPostgres['sql'] = async (text, values = []) =>
        (await pool.query<never>(text, [names.queue, ...values])).rows;
      return { server: 'postgres', pool, ...names, sql };
    };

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
        backend = bullmq.createPostgresBackend(raw(spec.name).queue, {
          connection,
          ...spec.worker,
        });
        queues.set(spec, backend.on('error', ignore));
        return backend;
      },
      raw,
      addJobs: (spec, entries) => addBySql(pool, raw(spec.name), entries),
      removeUntried: (spec, ids) => removeUntried(raw(spec.name), ids),
      time: async () => Number((await pool.query<{ time: number }>(TIME)).rows[0]!.time),
      maxBytes: () => Promise.resolve(MAX_BYTES),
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
