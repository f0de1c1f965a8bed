import type { JobEntry } from './add-by-sql.js';
import type { RawRedis } from './raw.js';

/** Its first write may take memory, so a full server refuses all of the jobs or none. */
const LUA = `
local prefix, count = KEYS[1], #ARGV / 5
redis.call('INCRBY', prefix .. 'id', count)
local turn, added = tonumber(redis.call('GET', prefix .. 'pc')) or 0, 0
for i = 1, #ARGV, 5 do
  local id, name, data, priority, timestamp = unpack(ARGV, i, i + 4)
  if redis.call('EXISTS', prefix .. id) == 0 then
    added = added + 1
    redis.call('HSET', prefix .. id, 'name', name, 'data', data, 'timestamp', timestamp,
      'opts', '{"priority":' .. priority .. '}', 'delay', '0', 'priority', priority)
    redis.call('ZADD', prefix .. 'prioritized', priority * 2 ^ 32 + (turn + added) % 2 ^ 32, id)
  end
end
if added == 0 then return end
redis.call('INCRBY', prefix .. 'pc', added)
if redis.call('HEXISTS', prefix .. 'meta', 'paused') == 0 then
  redis.call('ZADD', prefix .. 'marker', 0, '0')
end`;

/** Whether the job has a priority, and no other option. */
export function isPlain({ job: { opts } }: JobEntry): boolean {
  return Boolean(opts.priority) && Object.keys(opts).length === 1;
}

/**
 * Stores plain jobs as BullMQ would, in one command and without its events, which no node reads.
 * BullMQ runs a script for each job, and much of a short job's cost is in that script's arguments.
 */
export async function addByLua(raw: RawRedis, entries: readonly JobEntry[]): Promise<void> {
  const args: (string | number)[] = [];
  for (const { jobId, job } of entries) {
    args.push(jobId, job.name, job.data, job.opts.priority!, job.timestamp);
  }
  await raw.lua(LUA, args);
}
