import type { RawQueue } from './raw.js';

/** A job's hash counts its attempts in `atm`, the nodes that it has outlived in `stc`, and starts in `ats`. */
const LUA = `
local prefix, removed = KEYS[1], {}
for _, id in ipairs(ARGV) do
  local counts = redis.call('HMGET', prefix .. id, 'atm', 'stc', 'ats')
  if (tonumber(counts[1]) or 0) + (tonumber(counts[2]) or 0) == 0 and (
    redis.call('ZREM', prefix .. 'prioritized', id) == 1 or
    redis.call('ZREM', prefix .. 'delayed', id) == 1 or
    redis.call('LREM', prefix .. 'wait', 1, id) == 1 or
    (counts[3] ~= '1' and redis.call('ZREM', prefix .. 'waiting-children', id) == 1)
  ) then
    redis.call('DEL', prefix .. id, prefix .. id .. ':logs')
    removed[#removed + 1] = id
  end
end
return removed`;

const SQL = `
  DELETE FROM job WHERE queue = $1 AND id = ANY($2)
    AND attempts_made = 0 AND stalled_count = 0
    AND (state IN ('waiting', 'delayed') OR (state = 'waiting-children' AND attempts_started = 0))
  RETURNING id`;

/**
 * Removes those of the jobs that wait and have had no attempt, and returns their ids. BullMQ's own
 * removal would also take one that has run since it was last read.
 */
export async function removeUntried(raw: RawQueue, ids: readonly string[]): Promise<string[]> {
  if (raw.server === 'redis') return raw.lua(LUA, ids);
  return (await raw.sql<{ id: string }>(SQL, [ids])).map(({ id }) => id);
}
