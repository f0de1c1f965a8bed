// All that a server holds for one prefix's queues, as plain data, and the way back.
import Redis from 'ioredis';
import { withClient } from './connecting.js';

const TABLES = ['job', 'poolgen_line', 'poolgen_state', 'poolgen_note'];

const READERS = {
  string: (redis, key) => redis.get(key),
  hash: (redis, key) => redis.hgetall(key),
  zset: (redis, key) => redis.zrange(key, 0, -1, 'WITHSCORES'),
  set: (redis, key) => redis.smembers(key),
  list: (redis, key) => redis.lrange(key, 0, -1),
};

const WRITERS = {
  string: (redis, key, value) => redis.set(key, value),
  hash: (redis, key, value) => redis.hset(key, value),
  set: (redis, key, value) => redis.sadd(key, value),
  zset: (redis, key, value) => redis.zadd(key, value.toReversed()),
};

async function withRedis(url, use) {
  const redis = new Redis(url);
  return use(redis).finally(() => redis.disconnect());
}

/** On Redis by key, and on PostgreSQL by table. The prefix is left out. */
export function contentsOf({ url, prefix }) {
  if (url.startsWith('redis')) {
    return withRedis(url, async (redis) => {
      const contents = {};
      for (const key of (await redis.keys(`${prefix}:*`)).sort()) {
        const type = await redis.type(key);
        if (!READERS[type] || key.includes(':relay')) continue;
        contents[key.slice(prefix.length + 1)] = { [type]: await READERS[type](redis, key) };
      }
      return contents;
    });
  }
  return withClient(url, async (client) => {
    const contents = {};
    for (const table of TABLES) {
      const text = `SELECT jsonb_strip_nulls(to_jsonb(t)) AS row FROM bullmq.${table} t WHERE starts_with(queue, $1)`;
      const { rows } = await client.query(text, [prefix]);
      contents[table] = rows.map(({ row }) => ({
        ...row,
        queue: row.queue.slice(prefix.length + 1),
      }));
    }
    return contents;
  });
}

export function restore({ url, prefix }, contents) {
  if (url.startsWith('redis')) {
    return withRedis(url, async (redis) => {
      for (const [key, typed] of Object.entries(contents)) {
        const [[type, value]] = Object.entries(typed);
        await WRITERS[type](redis, `${prefix}:${key}`, value);
      }
    });
  }
  return withClient(url, async (client) => {
    for (const [table, rows] of Object.entries(contents)) {
      const own = rows.map((row) => ({ ...row, queue: `${prefix}.${row.queue}` }));
      const text = `INSERT INTO bullmq.${table} SELECT * FROM jsonb_populate_recordset(NULL::bullmq.${table}, $1)`;
      await client.query(text, [JSON.stringify(own)]);
    }
  });
}
