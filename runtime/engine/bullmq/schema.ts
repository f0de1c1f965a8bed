import type { PgQueryable } from 'bullmq';

type BullMq = typeof import('bullmq');

const DEFAULT_LEDGER = 'FROM "bullmq".migration';

/** Given a pool, BullMQ looks for its version in the default schema, and for all else in the path. */
export function inSchema(statement: string, schema: string): string {
  if (!statement.endsWith(DEFAULT_LEDGER)) return statement;
  return `${statement.slice(0, -DEFAULT_LEDGER.length)}FROM "${schema}".migration`;
}

/** Makes the schema, or upgrades it. One that is up to date needs only the right to read. */
export async function ensureSchema(
  bullmq: BullMq,
  client: PgQueryable,
  schema: string,
): Promise<void> {
  const version = await bullmq.assertSchemaCompatibility(client, schema).catch((error: unknown) => {
    if (error instanceof bullmq.SchemaMigrationRequiredError) return 0;
    throw error;
  });
  if (version >= bullmq.LATEST_SCHEMA_VERSION) return;
  const { rows } = await client.query('SELECT 1 FROM pg_namespace WHERE nspname = $1', [schema]);
  // Even with IF NOT EXISTS, that takes a right which the owner of the schema may not have.
  const query: PgQueryable['query'] = (text, values) =>
    client.query(rows.length > 0 && text.startsWith('CREATE SCHEMA ') ? '' : text, values);
  await bullmq.runMigrations({ query }, schema);
}

/** BullMQ's bulk makes temporary tables, and a sequence for each queue. */
export async function mayAddInBulk(client: PgQueryable, schema: string): Promise<boolean> {
  const { rows } = await client.query<{ may: boolean }>(
    `SELECT has_schema_privilege($1, 'CREATE')
      AND has_database_privilege(current_database(), 'TEMP') AS may`,
    [schema],
  );
  return rows[0]!.may;
}
