// A Redis at `maxmemory` refuses a script whose first write could take memory, and lets one go on
// that has deleted something. BullMQ finishes jobs that way, but cannot take one or renew a lock.

import type { IQueueBackend, MinimalJob } from 'bullmq';
import type { JobEntry } from './add-by-sql.js';
import type { RawRedis } from './raw.js';

/** Should its node die, whichever takes it drops it as aborted. */
const DECOY_LUA = `
local key = KEYS[1] .. ARGV[1]
redis.call('DEL', key)
redis.call('HSET', key, 'name', 'decoy', 'timestamp', 0, 'data', '{"v":1,"args":"","aborted":""}')
redis.call('SET', key .. ':lock', ARGV[2], 'PX', ARGV[3])
redis.call('LPUSH', KEYS[1] .. 'active', ARGV[1])`;

const RENEW_LUA = `
for i = 2, #ARGV, 2 do
  local lock = KEYS[1] .. ARGV[i] .. ':lock'
  if redis.call('GET', lock) == ARGV[i + 1] then
    redis.call('PEXPIRE', lock, ARGV[1])
    redis.call('SREM', KEYS[1] .. 'stalled', ARGV[i])
  end
end`;

/** A delayed job's score is its time, shifted by 12 bits. */
const ADD_LUA = `
local prefix = KEYS[1]
redis.call('DEL', prefix .. 'decoy')
for i = 1, #ARGV, 6 do
  local id, name, data, priority, timestamp, delay = unpack(ARGV, i, i + 5)
  if redis.call('EXISTS', prefix .. id) == 0 then
    redis.call('HSET', prefix .. id, 'name', name, 'data', data, 'timestamp', timestamp,
      'opts', '{"priority":' .. priority .. '}', 'delay', delay, 'priority', priority)
    if delay ~= '0' then
      redis.call('ZADD', prefix .. 'delayed', (timestamp + delay) * 4096, id)
    else
      local turn = redis.call('INCR', prefix .. 'pc')
      redis.call('ZADD', prefix .. 'prioritized', priority * 2 ^ 32 + turn % 2 ^ 32, id)
    end
  end
end
if redis.call('HEXISTS', prefix .. 'meta', 'paused') == 0 then
  redis.call('ZADD', prefix .. 'marker', 0, '0')
end`;

/** Only for work that the server has already accepted in another form. */
export async function addOnFull(raw: RawRedis, entries: readonly JobEntry[]): Promise<void> {
  const args = entries.flatMap(({ jobId, job: { name, data, opts, timestamp } }) => {
    return [jobId, name, data, opts.priority!, timestamp, opts.delay ?? 0];
  });
  await raw.lua(ADD_LUA, args);
}

/** Takes a job as `moveToActive` does, by finishing one that is made for the purpose. */
export async function takeFromFull(
  raw: RawRedis,
  backend: IQueueBackend,
  token: string,
  lockMs: number,
): Promise<unknown> {
  const id = `decoy-${token.replace(/\W/g, '-')}`;
  await raw.lua(DECOY_LUA, [id, token, Math.ceil(lockMs)]);
  const decoy = { id, opts: { attempts: 0 } } as MinimalJob;
  return (await backend.moveToCompleted(decoy, undefined, true, token, true)).result;
}

export async function renewOnFull(
  raw: RawRedis,
  ids: readonly string[],
  tokens: readonly string[],
  lockMs: number,
): Promise<void> {
  await raw.lua(RENEW_LUA, [Math.ceil(lockMs), ...ids.flatMap((id, i) => [id, tokens[i]!])]);
}
