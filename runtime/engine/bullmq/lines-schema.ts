import type { Pool } from 'pg';
import { FUNCTIONS } from './lines-sql.js';
import type { RawPostgres } from './raw.js';

/** A job's place is the microsecond at which it was stored or, for a timer, is due. The leader's is 0. */
const TABLES = `
CREATE TABLE IF NOT EXISTS poolgen_line (
  queue text NOT NULL, key text NOT NULL, id text NOT NULL,
  place bigint NOT NULL, seq bigint NOT NULL, is_timer boolean NOT NULL,
  PRIMARY KEY (id, queue)
);
CREATE INDEX IF NOT EXISTS poolgen_line_order ON poolgen_line (key, queue, place, seq);
CREATE TABLE IF NOT EXISTS poolgen_state (
  queue text NOT NULL, key text NOT NULL, state text NOT NULL,
  PRIMARY KEY (queue, key)
);
CREATE TABLE IF NOT EXISTS poolgen_note (
  queue text NOT NULL, name text NOT NULL, part text NOT NULL, text text NOT NULL,
  expires_ms bigint NOT NULL,
  PRIMARY KEY (name, queue, part)
);
CREATE INDEX IF NOT EXISTS poolgen_note_expiry ON poolgen_note (expires_ms);`;

/** One statement text is one transaction, and the lock keeps two nodes from making them at once. */
const INSTALL = `SELECT pg_advisory_xact_lock(hashtext('poolgen:install')); ${TABLES} ${FUNCTIONS}`;

const IS_INSTALLED = `SELECT to_regproc('poolgen_1_commit') IS NOT NULL AS "isInstalled"`;

const installed = new WeakMap<Pool, Promise<void>>();

/** Makes the tables and functions, if they are missing. That takes the right to create in the schema. */
export function installLines({ pool }: RawPostgres): Promise<void> {
  let installing = installed.get(pool);
  if (!installing) {
    installed.set(pool, (installing = install(pool)));
    installing.catch(() => installed.delete(pool));
  }
  return installing;
}

async function install(pool: Pool): Promise<void> {
  const { rows } = await pool.query<{ isInstalled: boolean }>(IS_INSTALLED);
  if (!rows[0]!.isInstalled) await pool.query(INSTALL);
}
