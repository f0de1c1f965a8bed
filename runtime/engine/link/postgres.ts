import type { IQueueBackend, IRelayBackend, PgPool } from 'bullmq';
import type { PoolConfig } from 'pg';
import { addBySql } from '../bullmq/add-by-sql.js';
import { postgresQueue } from '../bullmq/names.js';
import type { RawPostgres } from '../bullmq/raw.js';
import { ensureSchema, mayAddInBulk } from '../bullmq/schema.js';
import { removeUntried } from '../bullmq/untried.js';
import { digest } from '../format.js';
import { postgresOptions, type ParseUrl } from './postgres-options.js';
import { createPool } from './postgres-pool.js';
import { ignore, type ClientOptions, type Opening } from './session.js';
import type { QueueSpec, Session } from './session.js';

const QUERY_CONNECTIONS = 8;
/** For fewer jobs, the temporary tables of BullMQ's bulk cost more than they save. */
const SMALLEST_BULK = 32;
/** What jsonb holds, less room for the fields around a value. */
const MAX_BYTES = 2 ** 28 - 2 ** 12;
const TIME = 'SELECT (extract(epoch FROM clock_timestamp()) * 1000)::float8 AS time';

export async function openPostgres(
  { settings, peers, given, scope }: Opening,
  askAgain: () => Promise<ClientOptions>,
): Promise<Session> {
  const { bullmq, require } = peers.load('pg');
  const { parse } = require('pg-connection-string') as { parse: ParseUrl };
  const read = (options: ClientOptions): PoolConfig =>
    postgresOptions(settings.url, options, parse);
  const options = read(given);
  let isOpen = false;
  // The pool grows for as long as the session lasts, which may be longer than a token does.
  const password = async (): Promise<string> => {
    const fresh = (isOpen ? read(await askAgain()) : options).password;
    return typeof fresh === 'function' ? fresh() : fresh!;
  };
  const pool = createPool(
    require('pg') as typeof import('pg'),
    {
      ...options,
      ...(settings.connection && typeof options.password === 'string' && { password }),
      // One more for the relay, which keeps a connection to listen on.
      max: (Number(given.max) || QUERY_CONNECTIONS) + 1,
    },
    settings.schema,
    scope,
  );
  const connection = pool as unknown as PgPool;
  const client = await pool.connect();
  isOpen = true;
  await ensureSchema(bullmq, client, settings.schema).finally(() => client.release());
  const hasBulk = await mayAddInBulk(connection, settings.schema);

  const queues = new Map<QueueSpec, IQueueBackend>();
  let relay: IRelayBackend | undefined;
  scope.own(() => {
    for (const backend of queues.values()) void backend.disconnectBlocking();
    relay?.interruptInbox();
  });

  const raw = (name: string): RawPostgres => {
    const names = postgresQueue(settings, name);
    const sql: RawPostgres['sql'] = async (text, values = []) =>
      (await pool.query<never>(text, [names.queue, ...values])).rows;
    return { server: 'postgres', pool, ...names, sql };
  };
  const queue = (spec: QueueSpec): IQueueBackend => {
    let backend = queues.get(spec);
    if (backend) return backend;
    // It keeps a connection to listen on.
    if (spec.worker) pool.options.max++;
    backend = bullmq.createPostgresBackend(raw(spec.name).queue, { connection, ...spec.worker });
    queues.set(spec, backend.on('error', ignore));
    return backend;
  };

  return {
    queue,
    raw,
    relay: () =>
      (relay ??= bullmq.createPostgresRelayBackend({
        connection,
        namespace: digest(settings.prefix),
      })),
    async addJobs(spec, entries) {
      if (hasBulk && entries.length >= SMALLEST_BULK) await queue(spec).addJobs([...entries]);
      else if (entries.length > 0) await addBySql(pool, raw(spec.name), entries);
    },
    removeUntried: (spec, ids) => removeUntried(raw(spec.name), ids),
    time: async () => Number((await pool.query<{ time: number }>(TIME)).rows[0]!.time),
    maxBytes: () => Promise.resolve(MAX_BYTES),
  };
}
