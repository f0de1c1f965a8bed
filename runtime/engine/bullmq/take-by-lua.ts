import type { JobJson } from 'bullmq';
import type { RawRedis } from './raw.js';

/** It leaves a queue to BullMQ that has jobs with no priority, or a limit that another tool has set. */
const LUA = `
local prefix, jobs = KEYS[1], {}
local meta = redis.call('HMGET', prefix .. 'meta', 'paused', 'concurrency', 'max')
if meta[1] or meta[2] or meta[3] or redis.call('LLEN', prefix .. 'wait') > 0 then return '[]' end
local popped = redis.call('ZPOPMIN', prefix .. 'prioritized', ARGV[1])
if #popped == 0 then return '[]' end
local ids = {}
for i = 1, #popped / 2 do
  local id = popped[2 * i - 1]
  local key, token = prefix .. id, ARGV[2] .. '.' .. i
  local job = redis.call('HMGET', key,
    'name', 'data', 'timestamp', 'priority', 'ats', 'atm', 'stc', 'defa', 'failedReason')
  job[5] = tostring((job[5] or 0) + 1)
  redis.call('SET', key .. ':lock', token, 'PX', ARGV[3])
  redis.call('HSET', key, 'processedOn', ARGV[4], 'ats', job[5])
  ids[i], jobs[i] = id, {id, token, unpack(job)}
end
redis.call('LPUSH', prefix .. 'active', unpack(ids))
return cjson.encode(jobs)`;

type Field = string | false;
type Row = [id: string, token: string, name: Field, data: Field, ...rest: Field[]];

export interface TakenJob {
  readonly id: string;
  readonly token: string;
  readonly job: JobJson;
}

/**
 * Takes up to `count` jobs as BullMQ would, in one command and without its events. It makes no
 * delayed job due and knows no rate limit. A full server lets it run, as its first write deletes.
 */
export async function takeByLua(
  raw: RawRedis,
  count: number,
  { token, lockMs, now }: { token: string; lockMs: number; now: number },
): Promise<TakenJob[]> {
  const rows = JSON.parse(await raw.lua(LUA, [count, token, Math.ceil(lockMs), now])) as Row[];
  return rows.map(([id, own, name, data, timestamp, priority, ats, atm, stc, defa, reason]) => {
    const job = {
      name: name || '',
      data: data || '{}',
      timestamp: Number(timestamp),
      priority: Number(priority),
      attemptsStarted: Number(ats),
      attemptsMade: Number(atm),
      stalledCounter: Number(stc),
      deferredFailure: defa || undefined,
      failedReason: reason || undefined,
    };
    return { id, token: own, job: job as JobJson };
  });
}
