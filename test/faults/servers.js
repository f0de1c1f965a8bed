// Each server with the same faults: it can be filled, and crashed. Redis can also fail over.
import { runMigrations } from 'bullmq';
import { Redis } from 'ioredis';
import pg from 'pg';
import { PASSWORD, startPostgres } from '../support/servers.js';
import { ask, startSentinel } from '../support/topologies.js';

const HOST = '127.0.0.1';
export const through = ({ url, port }, other) => url.replace(`:${port}`, `:${other}`);

/** A primary, a replica and a Sentinel. */
export async function redisServers() {
  const group = await startSentinel();
  const setPatience = (ms) =>
    ask(group.sentinel, 'SENTINEL', 'SET', 'main', 'down-after-milliseconds', ms);
  // Neither a busy machine nor a restart is to cause a fail-over that the run does not know of.
  await setPatience(600_000);

  return {
    name: 'Redis',
    /** The release knows no Sentinel, so it gets an address that follows the primary. */
    async engineFor(link, isReleased) {
      if (isReleased)
        return { url: through(group.primary, await link.to(() => group.primary.port)) };
      const natMap = {};
      for (const { port } of [group.primary, group.replica]) {
        natMap[`${HOST}:${port}`] = { host: HOST, port: await link.to(() => port) };
      }
      return { connection: { ...group.options, natMap } };
    },
    /** With any limit below what it holds, it refuses whatever needs memory. */
    setFull: (isFull) => ask(group.primary, 'CONFIG', 'SET', 'maxmemory', isFull ? 1 : 0),
    crash: () => group.primary.restart({ crash: true }),
    /** Returns the span of time in which the old primary may have confirmed what its replica never got. */
    async failOver() {
      const client = new Redis(group.primary.port, HOST, {
        password: PASSWORD,
        retryStrategy: null,
      });
      client.on('error', () => {});
      let from;
      do {
        from = performance.now();
        await client.set('fault-run-mark', from);
      } while ((await client.call('WAIT', 1, 1000)) < 1);
      const died = new Promise((resolve) => client.once('end', () => resolve(performance.now())));
      await Promise.all([group.failOver({ crash: true }), died.then(() => setPatience(1000))]);
      await setPatience(600_000);
      return { from, to: await died };
    },
    remove: () => group.remove(),
  };
}

/** While `fault_run.disk` is full, a new job or schedule gets the error of a full disk. */
const FULL_DISK = `
  CREATE SCHEMA fault_run;
  CREATE TABLE fault_run.disk AS SELECT false AS is_full;
  CREATE FUNCTION fault_run.refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF (SELECT is_full FROM fault_run.disk) THEN
      RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device';
    END IF;
    RETURN NEW;
  END $$;
  CREATE TRIGGER refuse BEFORE INSERT ON bullmq.job FOR EACH ROW EXECUTE FUNCTION fault_run.refuse();
  CREATE TRIGGER refuse BEFORE INSERT ON bullmq.meta FOR EACH ROW EXECUTE FUNCTION fault_run.refuse()`;

export async function postgresServer() {
  const server = await startPostgres();
  const withClient = async (act) => {
    const client = new pg.Client(server.url).on('error', () => {});
    await client.connect();
    await act(client).finally(() => client.end());
  };
  await withClient(async (client) => {
    await runMigrations(client);
    await client.query(FULL_DISK);
  });

  return {
    name: 'PostgreSQL',
    engineFor: async (link) => ({ url: through(server, await link.to(() => server.port)) }),
    setFull: (isFull) =>
      withClient((client) => client.query('UPDATE fault_run.disk SET is_full = $1', [isFull])),
    crash: () => server.restart({ crash: true }),
    remove: () => server.remove(),
  };
}
