import { createHash } from 'node:crypto';
import Redis from 'ioredis';
import pg from 'pg';

const REDIS_FIELDS = {
  attempts_started: 'ats',
  stalled_count: 'stc',
  failed_reason: 'failedReason',
};

export function storedId(id) {
  return `id-${createHash('sha256').update(id, 'utf16le').digest('hex').slice(0, 32)}`;
}

/** Gives stored jobs a history that would take minutes, or many dead nodes, to come about. */
export async function setHistory({ engine: { url, prefix } }, queue, ids, columns) {
  if (url.startsWith('redis')) {
    const redis = new Redis(url);
    const fields = Object.entries(columns).flatMap(([name, value]) => [REDIS_FIELDS[name], value]);
    await Promise.all(ids.map((id) => redis.hset(`${prefix}:${queue}:${id}`, ...fields)));
    return redis.disconnect();
  }
  const client = new pg.Client(url);
  await client.connect();
  const changes = Object.keys(columns).map((name, i) => `${name} = $${i + 3}`);
  const text = `UPDATE bullmq.job SET ${changes.join()} WHERE queue = $1 AND id = ANY($2)`;
  await client.query(text, [`${prefix}.${queue}`, ids, ...Object.values(columns)]);
  await client.end();
}
