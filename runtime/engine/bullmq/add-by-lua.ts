import type { JobEntry } from './add-by-sql.js';
import type { RawRedis } from './raw.js';

/** Its first write may take memory, so a full server refuses all of the jobs or none. */
const LUA = `
local prefix, count = KEYS[1], #ARGV / 5
local meta, events = prefix .. 'meta', prefix .. 'events'
redis.call('INCRBY', prefix .. 'id', count)
redis.call('HSETNX', meta, 'opts.maxLenEvents', 10000)
local most, isPaused = unpack(redis.call('HMGET', meta, 'opts.maxLenEvents', 'paused'))
local turn, added = tonumber(redis.call('GET', prefix .. 'pc')) or 0, 0
for i = 1, #ARGV, 5 do
  local id, name, data, priority, timestamp = unpack(ARGV, i, i + 4)
  if redis.call('EXISTS', prefix .. id) == 1 then
    redis.call('XADD', events, '*', 'event', 'duplicated', 'jobId', id)
  else
    added = added + 1
    redis.call('HSET', prefix .. id, 'name', name, 'data', data, 'timestamp', timestamp,
      'opts', '{"priority":' .. priority .. '}', 'delay', '0', 'priority', priority)
    redis.call('ZADD', prefix .. 'prioritized', priority * 2 ^ 32 + (turn + added) % 2 ^ 32, id)
    redis.call('XADD', events, '*', 'event', 'added', 'jobId', id, 'name', name)
    redis.call('XADD', events, '*', 'event', 'waiting', 'jobId', id)
  end
end
redis.call('XTRIM', events, 'MAXLEN', '~', most, 'LIMIT', 0)
if added == 0 then return end
redis.call('INCRBY', prefix .. 'pc', added)
if not isPaused then redis.call('ZADD', prefix .. 'marker', 0, '0') end`;

/** Whether the job has a priority, and no other option. */
export function isPlain({ job: { opts } }: JobEntry): boolean {
  return Boolean(opts.priority) && Object.keys(opts).length === 1;
}

/**
 * Stores plain jobs as BullMQ would, in one command. BullMQ runs a script for each job, and most of
 * a short job's cost is in writing and parsing that script's keys and arguments.
 */
export async function addByLua(raw: RawRedis, entries: readonly JobEntry[]): Promise<void> {
  const args: (string | number)[] = [];
  for (const { jobId, job } of entries) {
    args.push(jobId, job.name, job.data, job.opts.priority!, job.timestamp);
  }
  await raw.lua(LUA, args);
}
