// A node's inbox in BullMQ's relay is a stream. BullMQ reads it in three round trips, and records
// each read, which a full server refuses. Here a read is one command, and takes no memory.

import type { IRelayBackend } from 'bullmq';
import type { RawRedis } from './raw.js';

type Streams = [key: string, entries: [id: string, fields: string[]][]][] | null;

interface RedisRelay {
  readonly baseKey: string;
  getBlockingConnection(): Promise<{
    client: Promise<{
      xread(streams: { key: string; id: string }[], options: object): Promise<Streams>;
    }>;
  }>;
}

/** Its reader trims the inbox well before this, so one that is longer is not being read. */
export const MOST_FORCED_MESSAGES = 32;

const FORCE_LUA = `
local life = redis.call('PTTL', KEYS[2])
if life <= 0 then return 1 end
if redis.call('XLEN', KEYS[1]) >= ${MOST_FORCED_MESSAGES} then return 0 end
redis.call('PEXPIRE', KEYS[2], life)
redis.call('XADD', KEYS[1], '*', 'k', 'msg', 't', ARGV[1], 'm', 0, 'ts', 0, 'd', ARGV[2], 'e', 'replies')
redis.call('PEXPIRE', KEYS[1], life)
return 1`;

function keyOf(relay: IRelayBackend, node: string, part: 'inbox' | 'node'): string {
  return `${(relay as unknown as RedisRelay).baseKey}:${node}:${part}`;
}

export async function readRedisInbox(
  relay: IRelayBackend,
  node: string,
  cursor: string,
  { blockMs, count }: { blockMs: number; count: number },
): Promise<{ entries: { data: string }[]; cursor: string }> {
  const client = await (await (relay as unknown as RedisRelay).getBlockingConnection()).client;
  const stream = { key: keyOf(relay, node, 'inbox'), id: cursor };
  const read = (await client.xread([stream], { BLOCK: blockMs, COUNT: count }))?.[0]?.[1] ?? [];
  const entries = read.map(([, fields]) => ({ data: fields[fields.indexOf('d') + 1]! }));
  return { entries, cursor: read.at(-1)?.[0] ?? cursor };
}

/** Drops the messages up to the cursor, and that one. */
export async function trimRedisInbox(
  { client }: RawRedis,
  relay: IRelayBackend,
  node: string,
  cursor: string,
): Promise<void> {
  const next = cursor.replace(/\d+$/, (serial) => String(Number(serial) + 1));
  await client.xtrim(keyOf(relay, node, 'inbox'), 'MINID', next);
}

/** Publishes on a full server, unless the node's replies are piling up. Says whether that is done. */
export async function publishOnFull(
  { client }: RawRedis,
  relay: IRelayBackend,
  node: string,
  data: string,
): Promise<boolean> {
  const keys = [keyOf(relay, node, 'inbox'), keyOf(relay, node, 'node')];
  return (await client.eval(FORCE_LUA, 2, ...keys, node, data)) === 1;
}
