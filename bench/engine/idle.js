// What members cost the node and the server, once each has had one call.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import pg from 'pg';
import { CONTENDERS } from './contenders.js';
import { inLanes, report } from './lanes.js';

/** As many instances as a node keeps in case of another call, so both weighings include those. */
const WARM_UP = 2000;
/** For the last replies to be read, and surplus instances to be closed. */
const REST_MS = 3000;

const { idle } = JSON.parse(process.argv[2]);
const url = process.env.POOLGEN_ENGINE;
const members = await CONTENDERS.members(url);

async function weighRedis() {
  const client = new Redis(url);
  const [, bytes] = /used_memory:(\d+)/.exec(await client.info('memory'));
  const keys = await client.dbsize();
  client.disconnect();
  return { "the server's memory, bytes": Number(bytes), "the server's keys": keys };
}

async function weighPostgres() {
  const client = new pg.Client(url);
  await client.connect();
  const number = async (sql) => Number((await client.query(`SELECT (${sql}) AS n`)).rows[0].n);
  // Finished jobs leave dead rows, whose room is used again.
  await client.query('VACUUM FULL');
  const tables = await client.query('SELECT relid::regclass AS name FROM pg_stat_user_tables');
  let rows = 0;
  for (const { name } of tables.rows) rows += await number(`SELECT count(*) FROM ${name}`);
  const bytes = await number('SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables');
  await client.end();
  return { "the server's tables and indexes, bytes": bytes, "the server's rows": rows };
}

async function weighAfter(count, prefix) {
  await inLanes(1000, count, (number) => members.call(number, 1, `${prefix}:${number}`));
  await members.idle();
  await sleep(REST_MS);
  const server = await (url.startsWith('redis') ? weighRedis() : weighPostgres());
  globalThis.gc();
  return { "the node's heap, bytes": process.memoryUsage().heapUsed, ...server };
}

const before = await weighAfter(WARM_UP, 'warm');
const after = await weighAfter(idle, 'user');
const rowOf = (what) => ({
  before: before[what],
  after: after[what],
  'per member': Number(((after[what] - before[what]) / idle).toFixed(2)),
});
report(Object.fromEntries(Object.keys(after).map((what) => [what, rowOf(what)])));
