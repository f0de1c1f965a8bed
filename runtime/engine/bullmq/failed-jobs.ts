import type { RawQueue } from './raw.js';

/** In the reason of a job that no node could run. The last two are the words of release 0.1.0. */
const NEVER_RAN = ['"unrun":true', '. The job stays in the engine"', ', and this poolgen reads 1"'];

/** A job that is spared moves below zero, which keeps its place and takes it out of later rounds. */
const TRIM_LUA = `
local failed = KEYS[1] .. 'failed'
local excess = math.min(redis.call('ZCOUNT', failed, 0, '+inf') - ARGV[1], 1000)
if excess <= 0 then return 0 end
local oldest = redis.call('ZRANGEBYSCORE', failed, 0, '+inf', 'WITHSCORES', 'LIMIT', 0, excess)
for i = 1, #oldest, 2 do
  local id, key, isSpared = oldest[i], KEYS[1] .. oldest[i], false
  local reason = redis.call('HGET', key, 'failedReason') or ''
  for sign = 2, #ARGV do isSpared = isSpared or string.find(reason, ARGV[sign], 1, true) end
  redis.call('ZREM', failed, id)
  if isSpared then
    redis.call('ZADD', failed, string.format('%.0f', oldest[i + 1] - 2 ^ 50), id)
  else
    redis.call('DEL', key, key .. ':logs')
  end
end
return excess == 1000 and 1 or 0`;

const TRIM_SQL = `
  DELETE FROM job WHERE queue = $1 AND state = 'failed' AND id IN (
    SELECT id FROM job WHERE queue = $1 AND state = 'failed'
    ORDER BY finished_at_ms DESC, seq DESC OFFSET $2
  ) AND NOT EXISTS (SELECT FROM unnest($3::text[]) AS sign WHERE strpos(failed_reason, sign) > 0)`;

const FORGET_LUA = `return redis.call('HDEL', KEYS[1] .. ARGV[1], 'stc', 'defa')`;

const FORGET_SQL = `
  UPDATE job SET stalled_count = 0, deferred_failure = NULL WHERE queue = $1 AND id = $2`;

/** Drops the oldest failed jobs beyond `keep`. Unlike BullMQ, it spares those that never ran. */
export async function trimFailed(raw: RawQueue, keep: number): Promise<void> {
  if (raw.server === 'postgres') await raw.sql(TRIM_SQL, [keep, NEVER_RAN]);
  else while (await raw.lua<number>(TRIM_LUA, [keep, ...NEVER_RAN]));
}

/** BullMQ's retry of a failed job leaves the count of the nodes that it has outlived. */
export async function forgetStalls(raw: RawQueue, id: string): Promise<void> {
  await (raw.server === 'redis' ? raw.lua(FORGET_LUA, [id]) : raw.sql(FORGET_SQL, [id]));
}
