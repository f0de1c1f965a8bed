// Servers as they are run in production, all on loopback. `options` is what `engine.connection`
// returns for them. It is plain data, so another process can be given it as JSON.
import { spawnSync } from 'node:child_process';
import { chmodSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { isRoot, NOBODY, openTempFolder } from './postgres-home.js';
import { freePort, PASSWORD, redisListener, Server, startRedis } from './servers.js';

const HOST = '127.0.0.1';
const SLOTS = 16384;
const PATIENCE_MS = 60_000;

const PGBOUNCER = ['pgbouncer', '/usr/sbin/pgbouncer'].find(
  (command) => spawnSync(command, ['--version']).status === 0,
);
export const hasPgBouncer = PGBOUNCER !== undefined;

const clientTls = (tls) => tls && { tls: { ca: tls.ca, ...tls.client } };
const addressOf = ({ port }) => ({ host: HOST, port });

/** Sends one command to a Redis or a Sentinel. */
export async function ask({ port, tls }, ...command) {
  const options = { password: PASSWORD, protocol: 2, retryStrategy: null, ...clientTls(tls) };
  const client = new Redis(port, HOST, options).on('error', () => {});
  try {
    return await client.call(...command);
  } finally {
    client.disconnect();
  }
}

async function until(what, condition) {
  const giveUpAt = performance.now() + PATIENCE_MS;
  while (!(await condition())) {
    if (performance.now() > giveUpAt) throw new Error(`Gave up waiting for ${what}`);
    await sleep(50);
  }
}

/** A primary, its replica and one Sentinel. The options are those of `startRedis`. */
export async function startSentinel({ tls, settings, ...rest } = {}) {
  const start = async (more) => {
    const all = { masterauth: PASSWORD, 'repl-diskless-sync-delay': 0, ...settings, ...more };
    return Object.assign(await startRedis({ ...rest, tls, settings: all }), { tls });
  };
  const primary = await start();
  const replica = await start({ replicaof: `${HOST} ${primary.port}` });
  const isInStep = async (server) =>
    (await ask(server, 'INFO', 'replication')).includes('master_link_status:up');
  await until('the replica', () => isInStep(replica));

  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'poolgen-sentinel-'));
  const lines = Object.entries({
    ...redisListener(port, folder, tls),
    bind: HOST,
    requirepass: PASSWORD,
    'sentinel monitor main': `${HOST} ${primary.port} 1`,
    'sentinel auth-pass main': PASSWORD,
    'sentinel down-after-milliseconds main': 2000,
    'sentinel failover-timeout main': 5000,
  });
  writeFileSync(join(folder, 'sentinel.conf'), lines.map((line) => line.join(' ')).join('\n'));
  const sentinel = await new Server({
    port,
    url: `redis://:${PASSWORD}@${HOST}:${port}`,
    folder,
    command: 'redis-server',
    args: ['sentinel.conf', '--sentinel'],
    ready: /\+slave slave/,
    crashSignal: 'SIGKILL',
  }).start();
  sentinel.tls = tls;

  return {
    primary,
    replica,
    sentinel,
    options: {
      sentinels: [addressOf(sentinel)],
      name: 'main',
      password: PASSWORD,
      sentinelPassword: PASSWORD,
      ...clientTls(tls),
    },
    /**
     * Resolves once the Sentinel names the replica as the primary. With `crash` the old primary is
     * killed, and what it had not yet sent on is lost. Otherwise it is a planned change.
     */
    async failOver({ crash = false } = {}) {
      const [from, to] = [this.primary, this.replica];
      await to.start();
      // The Sentinel would get round to this, but only after many seconds.
      await ask(to, 'REPLICAOF', HOST, from.port);
      await until('a replica that the Sentinel would promote', async () => {
        const replicas = await ask(sentinel, 'SENTINEL', 'REPLICAS', 'main');
        const isFit = (fields) => / flags slave .* master-link-status ok /.test(fields.join(' '));
        return replicas.some(isFit) && isInStep(to);
      });
      if (crash) await from.stop({ crash });
      else await ask(sentinel, 'SENTINEL', 'FAILOVER', 'main');
      await until('the fail-over', async () => {
        const fields = await ask(sentinel, 'SENTINEL', 'MASTER', 'main');
        return fields[fields.indexOf('port') + 1] === String(to.port);
      });
      Object.assign(this, { primary: to, replica: from });
    },
    remove: () => Promise.all([sentinel, primary, replica].map((server) => server.remove())),
  };
}

/** Three shards with no replicas. The options are those of `startRedis`. */
export async function startCluster({ tls, settings, ...rest } = {}) {
  const shards = [];
  for (let i = 0; i < 3; i++) {
    const busPort = await freePort();
    const all = { 'cluster-enabled': 'yes', 'cluster-port': busPort, ...settings };
    const shard = Object.assign(await startRedis({ ...rest, tls, settings: all }), { tls });
    const [from, to] = [i, i + 1].map((part) => Math.floor((SLOTS * part) / 3));
    await ask(shard, 'CLUSTER', 'ADDSLOTSRANGE', from, to - 1);
    for (const other of shards) await ask(other, 'CLUSTER', 'MEET', HOST, shard.port, busPort);
    shards.push(shard);
  }
  for (const shard of shards) {
    await until('the cluster', async () => /state:ok/.test(await ask(shard, 'CLUSTER', 'INFO')));
  }
  return {
    shards,
    options: { cluster: [addressOf(shards[0])], password: PASSWORD, ...clientTls(tls) },
    remove: () => Promise.all(shards.map((shard) => shard.remove())),
  };
}

/** Needs `hasPgBouncer`. It stands before a server from `startPostgres`, in session mode. */
export async function startPgBouncer(postgres) {
  const port = await freePort();
  // Like PostgreSQL, it refuses to run as root.
  const folder = mkdtempSync(join(isRoot ? openTempFolder() : tmpdir(), 'poolgen-pgbouncer-'));
  chmodSync(folder, 0o755);
  const config = `
[databases]
postgres = host=${HOST} port=${postgres.port}
[pgbouncer]
listen_addr = ${HOST}
listen_port = ${port}
unix_socket_dir =
pool_mode = session
default_pool_size = 50
auth_type = plain
auth_file = users.txt
`;
  for (const [name, text] of [
    ['pgbouncer.ini', config],
    ['users.txt', `"postgres" "${PASSWORD}"\n`],
  ]) {
    writeFileSync(join(folder, name), text);
    chmodSync(join(folder, name), 0o644);
  }
  return new Server({
    port,
    url: postgres.url.replace(`:${postgres.port}`, `:${port}`),
    folder,
    command: PGBOUNCER,
    args: ['pgbouncer.ini'],
    options: isRoot ? NOBODY : {},
    ready: /process up/,
    crashSignal: 'SIGKILL',
  }).start();
}
