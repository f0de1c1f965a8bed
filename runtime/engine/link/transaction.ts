import { messageOf, PoolgenError } from '../../base/errors.js';
import { addBySql, type JobEntry, type Queryable } from '../bullmq/add-by-sql.js';
import { installLines } from '../bullmq/lines-schema.js';
import { appendInTransaction, isKeyed } from '../bullmq/lines.js';
import { postgresQueue } from '../bullmq/names.js';
import type { RawPostgres } from '../bullmq/raw.js';
import type { Link } from './link.js';

/** No such schema, no such function, and no right to them. */
const NOT_THE_ENGINE = new Set(['3F000', '42883', '42501']);

/**
 * Stores jobs through the caller's `pg` client, so that they exist only if its transaction commits.
 * Nothing is repeated, and pg's own errors pass, since the caller decides what becomes of it.
 */
export async function addInTransaction(
  link: Link,
  client: unknown,
  queueName: string,
  entries: readonly JobEntry[],
): Promise<void> {
  const refuse = (why: string): PoolgenError => new PoolgenError('POOLGEN_BAD_CONFIG', why);
  // The first connection makes the schema. After it, the statement is sent in the caller's turn.
  if (link.generation === 0 && link.server !== 'redis') await link.ready();
  if (link.server === 'redis') throw refuse('A transaction needs the engine to be PostgreSQL');
  if (typeof (client as Partial<Queryable> | null)?.query !== 'function') {
    throw refuse('The transaction must be a pg client');
  }
  for (const { job } of entries) link.assertFits(job.data.length, `A job of ${queueName}`);
  const queue = postgresQueue(link.settings, queueName);
  const isInLine = entries.every(isKeyed);
  if (isInLine) await link.run((session) => installLines(session.raw(queueName) as RawPostgres));
  try {
    if (isInLine) await appendInTransaction(client as Queryable, queue, entries);
    else await addBySql(client as Queryable, queue, entries);
  } catch (error) {
    if (!NOT_THE_ENGINE.has((error as { code: string }).code)) throw error;
    throw refuse(
      `The transaction cannot store jobs: ${messageOf(error)}. Its client must be connected to ` +
        `the engine's database, as a role that may use the schema ${link.settings.schema}`,
    );
  }
}
