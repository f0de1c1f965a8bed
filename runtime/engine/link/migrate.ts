import { Alarm } from '../../base/alarm.js';
import { PoolgenError } from '../../base/errors.js';
import { holdProcess, releaseProcess } from '../../base/keep-alive.js';
import type { Migrate } from '../../options/engine.js';
import { installLines } from '../bullmq/lines-schema.js';
import { readEngine } from '../settings.js';
import { Connector } from './connector.js';
import { Mistake } from './diagnosis.js';
import { Lifetime } from './lifetime.js';
import type { Session } from './session.js';

/** A migration may be slow, so this is far longer than a link would wait. */
const PATIENCE_MS = 600_000;

/** Opens one session, which makes or upgrades the schema, and lets `roles` use it. */
export const migrate: Migrate = async (engine, places, roles) => {
  const settings = readEngine(engine);
  if (!settings) {
    const message = 'No engine is set. Set the variable that poolgen.yaml names, or pass --url';
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
  const connector = new Connector(settings, places);
  let life!: Lifetime;
  const broken = new Promise<never>((_, reject) => (life = new Lifetime(reject)));
  const alarm = new Alarm(PATIENCE_MS, () => life.broke(new Error('it did not answer')));
  holdProcess();
  try {
    await Promise.race([broken, connector.open(life).then((session) => prepare(session, roles))]);
    return { server: connector.server!, schema: settings.schema };
  } catch (error) {
    throw connector.explain(error);
  } finally {
    releaseProcess();
    alarm.cancel();
    life.broke(new Error('the migration is over'));
  }
};

async function prepare(session: Session, roles: readonly string[]): Promise<void> {
  const raw = session.raw('');
  if (raw.server === 'postgres') await installLines(raw);
  if (roles.length === 0) return;
  if (raw.server === 'redis') throw new Mistake('Redis has no roles', 'Leave out --grant');
  const { pool, schema } = raw;
  const known = await pool.query<{ name: string }>('SELECT rolname AS name FROM pg_roles');
  const unknown = roles.find((role) => !known.rows.some(({ name }) => name === role));
  if (unknown !== undefined) throw new Mistake(`it has no role ${unknown}`, 'Create that first');
  const to = roles.map((role) => `"${role.replaceAll('"', '""')}"`).join();
  const rights = Object.entries({
    TABLES: 'SELECT, INSERT, UPDATE, DELETE',
    SEQUENCES: 'USAGE, SELECT, UPDATE',
    FUNCTIONS: 'EXECUTE',
  }).flatMap(([objects, granted]) => [
    `GRANT ${granted} ON ALL ${objects} IN SCHEMA ${schema} TO ${to}`,
    // For what a later migration adds.
    `ALTER DEFAULT PRIVILEGES IN SCHEMA ${schema} GRANT ${granted} ON ${objects} TO ${to}`,
  ]);
  await pool.query([`GRANT USAGE ON SCHEMA ${schema} TO ${to}`, ...rights].join(';'));
}
