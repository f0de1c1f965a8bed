import type { RawQueue } from './raw.js';

const LUA = `
local id, key = ARGV[1], KEYS[1] .. ARGV[1]
if not redis.call('ZSCORE', KEYS[1] .. 'delayed', id) or redis.call('HEXISTS', key, 'atm') == 1 then return end
redis.call('HDEL', key, 'ats') -- A full server lets a script go on that has deleted something.
redis.call('HSET', key, 'atm', 1, 'ats', 1)
if not ARGV[3] then return end
redis.call('HSET', key, 'failedReason', ARGV[3], 'finishedOn', ARGV[2], 'delay', 0)
redis.call('ZREM', KEYS[1] .. 'delayed', id)
redis.call('ZADD', KEYS[1] .. 'failed', ARGV[2], id)`;

const UNTRIED = `queue = $1 AND id = $2 AND state = 'delayed' AND attempts_made = 0`;
const COUNT_SQL = `UPDATE job SET attempts_made = 1, attempts_started = 1 WHERE ${UNTRIED}`;
const FAIL_SQL = `
  UPDATE job SET attempts_made = 1, attempts_started = 1, state = 'failed', finished_at_ms = $3,
    failed_reason = $4, process_at_ms = NULL, delay_ms = 0
  WHERE ${UNTRIED}`;

/**
 * Gives a new, delayed job the attempt that it has had inside a pack. With a reason, that attempt was
 * its last. BullMQ counts only the attempts of jobs that it has handed out itself.
 */
export async function countAttempt(
  raw: RawQueue,
  id: string,
  now: number,
  failedReason: string | undefined,
): Promise<void> {
  const ending = failedReason === undefined ? [] : [Math.round(now), failedReason];
  if (raw.server === 'redis') await raw.lua(LUA, [id, ...ending]);
  else await raw.sql(ending.length > 0 ? FAIL_SQL : COUNT_SQL, [id, ...ending]);
}
