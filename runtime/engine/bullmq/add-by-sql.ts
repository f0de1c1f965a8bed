import type { JobJson } from 'bullmq';
import type { RawPostgres } from './raw.js';

/** What BullMQ's `addJobs` takes. Of the job, `name`, `data`, `opts` and `timestamp` are read. */
export interface JobEntry {
  readonly job: JobJson;
  readonly jobId: string;
  /** With a key, it is stored by `./lines.ts`. */
  readonly key?: string | undefined;
}

/** A `pg` client, or whatever has its `query`. */
export interface Queryable {
  query(text: string, values: unknown[]): Promise<unknown>;
}

/**
 * Adds jobs in one statement, through any client. BullMQ's function sets its own search path for as
 * long as it runs, and its notification goes out with the commit. Unlike BullMQ's bulk, this makes
 * no temporary table and no sequence, which a role may have no right to.
 */
export async function addBySql(
  client: Queryable,
  { schema, queue }: Pick<RawPostgres, 'schema' | 'queue'>,
  entries: readonly JobEntry[],
): Promise<void> {
  const text = `
    SELECT ${schema}.add_job($1, e.id, e.name, e.data, e.opts,
      COALESCE((e.opts->>'priority')::integer, 0), COALESCE((e.opts->>'delay')::bigint, 0),
      e.at, 1, NULL, NULL, NULL, NULL, NULL, false)
    FROM ROWS FROM (
      jsonb_to_recordset($2::jsonb) AS (id text, name text, data jsonb, opts jsonb, at bigint)
    ) AS e`;
  // The data is JSON already, and may be large.
  const rows = entries.map(({ jobId: id, job: { name, data, opts, timestamp: at } }) => {
    return `${JSON.stringify({ id, name, opts, at }).slice(0, -1)},"data":${data}}`;
  });
  await client.query(text, [queue, `[${rows.join()}]`]);
}
