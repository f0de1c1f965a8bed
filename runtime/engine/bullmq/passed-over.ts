// A job is passed over when a node takes it and puts it back. BullMQ counts that as a start, and
// not as an attempt, so the difference between those counts says how often it has happened.

import type { RawQueue } from './raw.js';

const PAGE = 1000;

/** The score of a delayed job is its time, times 4096. */
const LIST_LUA = `
local last = string.format('%.0f', ARGV[2] * 4096)
local ids = redis.call('ZRANGEBYSCORE', KEYS[1] .. 'delayed', 0, last, 'LIMIT', ARGV[3], ${PAGE})
local found = {}
for _, id in ipairs(ids) do
  local job = redis.call('HMGET', KEYS[1] .. id, 'ats', 'atm', 'name')
  if (job[1] or 0) - (job[2] or 0) >= tonumber(ARGV[1]) then found[#found + 1] = {id, job[3]} end
end
return {#ids, found}`;

const LIST_SQL = `
  SELECT id, name FROM job WHERE queue = $1 AND state = 'delayed'
    AND attempts_started - attempts_made >= $2 AND process_at_ms <= $3`;

const RECOUNT_LUA = `
for i = 2, #ARGV do
  local key = KEYS[1] .. ARGV[i]
  if redis.call('ZSCORE', KEYS[1] .. 'delayed', ARGV[i]) then
    redis.call('HDEL', key, 'failedReason')
    redis.call('HSET', key, 'ats', (redis.call('HGET', key, 'atm') or 0) + ARGV[1])
  end
end`;

const RECOUNT_SQL = `
  UPDATE job SET attempts_started = attempts_made + $2, failed_reason = NULL
  WHERE queue = $1 AND id IN (
    SELECT id FROM job WHERE queue = $1 AND id = ANY($3) AND state = 'delayed'
    FOR UPDATE SKIP LOCKED
  )`;

const TOKENS_LUA = `
local tokens = {}
for _, id in ipairs(redis.call('LRANGE', KEYS[1] .. 'active', 0, -1)) do
  tokens[#tokens + 1] = redis.call('GET', KEYS[1] .. id .. ':lock') or nil
end
return tokens`;

const TOKENS_SQL = `
  SELECT lock_token FROM job WHERE queue = $1 AND state = 'active' AND lock_token IS NOT NULL`;

/** The delayed jobs that have been passed over at least so many `times`, and are due by `dueBy`. */
export async function listPassedOver(
  raw: RawQueue,
  times: number,
  dueBy: number,
): Promise<{ id: string; name: string }[]> {
  if (raw.server === 'postgres') return raw.sql(LIST_SQL, [times, dueBy]);
  const jobs = [];
  for (let first = 0; ; first += PAGE) {
    const [read, found] = await raw.lua<[number, string[][]]>(LIST_LUA, [times, dueBy, first]);
    jobs.push(...found.map(([id, name]) => ({ id: id!, name: name! })));
    if (read < PAGE) return jobs;
  }
}

/** Those of the jobs that are still delayed count as passed over so many `times`. */
export async function recount(raw: RawQueue, ids: readonly string[], times: number): Promise<void> {
  if (raw.server === 'redis') await raw.lua(RECOUNT_LUA, [times, ...ids]);
  else await raw.sql(RECOUNT_SQL, [times, ids]);
}

/** The tokens under which nodes hold jobs now. */
export async function lockTokens(raw: RawQueue): Promise<string[]> {
  if (raw.server === 'redis') return raw.lua(TOKENS_LUA);
  return (await raw.sql<{ lock_token: string }>(TOKENS_SQL)).map((row) => row.lock_token);
}
