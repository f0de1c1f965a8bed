// The operations of `lines.ts` on Redis. `lines-sql.ts` has the same steps.
//
// A line is a sorted set. A job's score is its place: the microsecond at which it was stored or, for
// a timer, is due. The leader's is 0, so that nothing can come before it. A parked job's hash has
// `parked`, since to read a field along with others costs less than a command to ask the set.

/** Followers are read until their data comes to this. */
export const STRETCH_BYTES = 2 ** 18;

const PARTS = `
local prefix = KEYS[1]
local own, parked = prefix .. 'poolgen:1:', prefix .. 'waiting-children'
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local clock = math.max(time[1] * 1e6 + time[2], tonumber(redis.call('GET', own .. 'clock')) or 0)
local hasTicked, turn = false, nil

local function lineOf(key) return own .. 'line:' .. key end

local function timersOf(key) return own .. 'timers:' .. key end

local function leave(key, ...)
  redis.call('ZREM', lineOf(key), ...)
  redis.call('SREM', timersOf(key), ...)
end

-- Redis itself would print a number as a float, which takes longer than most commands.
local function whole(number) return string.format('%d', number) end

local function tick()
  clock, hasTicked = clock + 1, true
  return clock
end

local function enqueue(id, priority)
  turn = (turn or tonumber(redis.call('GET', prefix .. 'pc')) or 0) + 1
  redis.call('ZADD', prefix .. 'prioritized', whole(priority * 2 ^ 32 + turn % 2 ^ 32), id)
end

local function unpark(id)
  return redis.call('ZREM', parked, id) == 1 and redis.call('HDEL', prefix .. id, 'parked')
end

-- The job's priority, if it is unfinished and belongs to this line.
local function isAlive(id, key)
  local job = redis.call('HMGET', prefix .. id, 'line', 'finishedOn', 'priority')
  return job[1] == key and not job[2] and job[3]
end

-- Returns the id and the place of the first job.
local function advance(key)
  while true do
    local id, place = unpack(redis.call('ZRANGE', lineOf(key), '0', '0', 'WITHSCORES'))
    if not id then return nil end
    local priority = isAlive(id, key)
    if priority then
      if unpark(id) then enqueue(id, priority) end
      return id, tonumber(place)
    end
    leave(key, id)
  end
end

local function isSame(job)
  return tonumber(redis.call('HGET', prefix .. job.id, 'timestamp')) == job.timestamp
end

-- A lock that has run out still counts while the job has not been put back for another node.
local function holds(hold)
  local token = redis.call('GET', prefix .. hold.id .. ':lock')
  if token then return token == hold.token end
  return isSame(hold) and redis.call('LPOS', prefix .. 'active', hold.id)
end

local function unlock(id)
  redis.call('LREM', prefix .. 'active', '-1', id)
  redis.call('DEL', prefix .. id .. ':lock')
end

-- Of those behind the first of the ids. A follower counts as started.
-- One that has before comes alone, as it may be what killed its node.
local function takeFollowers(key, ids)
  local followers, bytes = {}, 0
  for i = 2, #ids do
    local id = ids[i]
    local job = redis.call('HMGET', prefix .. id, 'line', 'ats', 'name', 'data', 'timestamp', 'parked')
    if job[1] ~= key or job[6] ~= '1' or (job[2] and job[2] ~= '0') then break end
    bytes = bytes + #job[4]
    if bytes > ${STRETCH_BYTES} then break end
    redis.call('HSET', prefix .. id, 'ats', '1')
    followers[#followers + 1] = {id, job[3], job[4], job[5]}
  end
  return #followers > 0 and followers or cjson.null
end

local function finish(answer)
  if hasTicked then redis.call('SET', own .. 'clock', clock) end
  if not turn then return answer end
  redis.call('SET', prefix .. 'pc', turn)
  if redis.call('HEXISTS', prefix .. 'meta', 'paused') == 0 then
    redis.call('ZADD', prefix .. 'marker', 0, '0')
  end
  return answer
end`;

/** A full server lets a script go on that begins with a deletion. These are needed to drain it. */
const DRAINING = `${PARTS}
redis.call('DEL', prefix .. 'decoy')`;

/** Its first write may take memory, so a full server refuses all of the jobs or none. */
export const APPEND = `${PARTS}
local mark = own .. 'bulk:' .. ARGV[1]
if (tonumber(redis.call('GET', mark)) or 0) >= tonumber(ARGV[2]) then return end
redis.call('SET', mark, ARGV[2], 'PX', ARGV[3])
local isBusy, toPark, hasTimers = {}, {}, false

-- Behind the timers of the same millisecond. A delayed job's score is its time, times 4096.
local function addTimer(id, key, due)
  local first = math.max(due * 1000, clock)
  local last = redis.call('ZREVRANGEBYSCORE', lineOf(key), first + 999, first, 'WITHSCORES', 'LIMIT', 0, 1)
  redis.call('ZADD', lineOf(key), last[2] and last[2] + 1 or first, id)
  redis.call('ZADD', prefix .. 'delayed', due * 4096, id)
  redis.call('SADD', timersOf(key), id)
  hasTimers = true
end

for i = 4, #ARGV, 2 do
  local id, key, name, priority, timestamp, delay = string.match(ARGV[i], '(%S+) (%S*) (%S*) (%S+) (%S+) (%S+)')
  -- Only an id that a user gave can have been stored before.
  if string.sub(id, 1, 3) ~= 'id-' or redis.call('EXISTS', prefix .. id) == 0 then
    if isBusy[key] == nil then
      local _, first = advance(key)
      isBusy[key] = first ~= nil and first <= clock
    end
    local place, parks = whole(tick()), isBusy[key] and delay == '0'
    redis.call('HSET', prefix .. id, 'name', name, 'data', ARGV[i + 1], 'timestamp', timestamp, 'line', key,
      'opts', '{"priority":' .. priority .. '}', 'delay', delay, 'priority', priority, 'made', place,
      'parked', parks and '1' or '0')
    if parks then
      local entries = toPark[key] or {}
      toPark[key] = entries
      entries[#entries + 1] = place
      entries[#entries + 1] = id
    elseif delay ~= '0' then
      addTimer(id, key, timestamp + delay)
    else
      redis.call('ZADD', lineOf(key), place, id)
      enqueue(id, priority)
      isBusy[key] = true
    end
  end
end
for key, entries in pairs(toPark) do
  redis.call('ZADD', lineOf(key), unpack(entries))
  redis.call('ZADD', parked, unpack(entries))
end
if hasTimers then
  local first = redis.call('ZRANGE', prefix .. 'delayed', 0, 0, 'WITHSCORES')[2]
  redis.call('ZADD', prefix .. 'marker', math.floor(first / 4096), '1')
end
finish()`;

export const OPEN = `${DRAINING}
local most, per = tonumber(ARGV[2]), tonumber(ARGV[3])

local function waitForRate(key)
  local starts = own .. 'starts:' .. key
  local wait = (tonumber(redis.call('LINDEX', starts, most - 1)) or -per) + per + 1 - now
  if wait > 0 then return wait end
  redis.call('LPUSH', starts, now)
  redis.call('LTRIM', starts, 0, most - 1)
  redis.call('PEXPIRE', starts, per + 1)
end

-- Gives the job a place if it has none that is due, and parks it unless that is the first.
local function leadOrPark(id, key)
  local place = tonumber(redis.call('ZSCORE', lineOf(key), id))
  if not place or place > clock then
    place = tick()
    redis.call('ZADD', lineOf(key), place, id)
    redis.call('SREM', timersOf(key), id)
    redis.call('HSET', prefix .. id, 'line', key)
  end
  if advance(key) == id then return true end
  unlock(id)
  redis.call('HSET', prefix .. id, 'ats', '0', 'parked', '1')
  redis.call('ZADD', parked, place, id)
end

local function open(opening)
  if not holds(opening) then return {'gone'} end
  local id, key, width = opening.id, opening.key, whole(opening.width)
  local ids = redis.call('ZRANGE', lineOf(key), '0', width)
  if ids[1] ~= id then
    if not leadOrPark(id, key) then return {'gone'} end
    ids = redis.call('ZRANGE', lineOf(key), '0', width)
  end
  redis.call('ZADD', lineOf(key), '0', id)
  local wait = most > 0 and waitForRate(key)
  if wait then return {'limited', wait} end
  return {'leading', redis.call('GET', own .. 'state:' .. key) or cjson.null, takeFollowers(key, ids)}
end

local answers = {}
for i, opening in ipairs(cjson.decode(ARGV[1])) do answers[i] = open(opening) end
return finish(cjson.encode(answers))`;

export const COMMIT = `${DRAINING}
local hasKept, receipts = false, {}

local function isWithdrawn(job)
  return not isSame(job) or
    string.find(redis.call('HGET', prefix .. job.id, 'data'), '"aborted":"', 1, true)
end

local function keep(job)
  local field = job.keptAs == 'failed' and 'failedReason' or 'returnvalue'
  redis.call('HSET', prefix .. job.id, field, job.outcome, 'finishedOn', now)
  redis.call('HINCRBY', prefix .. job.id, 'atm', '1')
  redis.call('HDEL', prefix .. job.id, 'parked')
  redis.call('ZADD', prefix .. job.keptAs, now, job.id)
  hasKept = true
end

local function endJobs(key, jobs)
  local ids, deleted = {}, {}
  for _, job in ipairs(jobs) do
    if not job.timestamp or isSame(job) then
      ids[#ids + 1] = job.id
      if job.keptAs then keep(job) else deleted[#deleted + 1] = prefix .. job.id end
    end
  end
  if #ids == 0 then return end
  if #deleted > 0 then redis.call('DEL', unpack(deleted)) end
  leave(key, unpack(ids))
  if #ids > 1 then redis.call('ZREM', parked, unpack(ids)) end
end

local function passLock(commit)
  local id = commit.next.id
  if not isSame(commit.next) or not unpark(id) then return false end
  redis.call('LPUSH', prefix .. 'active', id)
  redis.call('SET', prefix .. id .. ':lock', commit.token, 'PX', ARGV[2])
  redis.call('HSET', prefix .. id, 'processedOn', now)
  redis.call('ZADD', lineOf(commit.key), '0', id)
  return true
end

local function takeMore(key, more)
  if not more or redis.call('HEXISTS', prefix .. 'meta', 'paused') == 1 then return nil end
  if redis.call('EXISTS', prefix .. 'prioritized', prefix .. 'wait') > 0 then return nil end
  local ids = redis.call('ZRANGE', lineOf(key), more.held, more.held + more.width)
  return ids[1] == more.after and takeFollowers(key, ids) or nil
end

local function store(commit)
  if not holds(commit) then
    -- This may be a repeat, whose first try has passed the lock on.
    local token = commit.next and redis.call('GET', prefix .. commit.next.id .. ':lock')
    return {token == commit.token and 'stored' or 'lost'}
  end
  for _, job in ipairs(commit.ended) do
    if job.isGuarded and isWithdrawn(job) then return {'withdrawn', job.id} end
  end
  if #commit.ended > 0 then unlock(commit.id) end
  endJobs(commit.key, commit.ended)
  for _, id in ipairs(commit.unused) do
    if redis.call('ZSCORE', parked, id) then redis.call('HSET', prefix .. id, 'ats', '0') end
  end
  local state = own .. 'state:' .. commit.key
  if commit.state == '' then
    redis.call('DEL', state)
  elseif commit.state then
    redis.call('SET', state, commit.state)
  end
  for _, reply in ipairs(commit.replies) do
    local fields = receipts[reply.node] or {}
    receipts[reply.node] = fields
    table.insert(fields, commit.receipt)
    table.insert(fields, reply.text)
  end
  if commit.next and passLock(commit) then return {'stored', takeMore(commit.key, commit.more)} end
  advance(commit.key)
  return {commit.next and 'released' or 'stored'}
end

local answers = {}
for i, commit in ipairs(cjson.decode(ARGV[1])) do answers[i] = store(commit) end
for node, fields in pairs(receipts) do
  redis.call('HSET', own .. 'replies:' .. node, unpack(fields))
  redis.call('PEXPIRE', own .. 'replies:' .. node, ARGV[4])
end
if hasKept then
  local last = -1 - ARGV[3]
  for _, id in ipairs(redis.call('ZRANGE', prefix .. 'completed', 0, last)) do
    redis.call('DEL', prefix .. id, prefix .. id .. ':logs')
  end
  redis.call('ZREMRANGEBYRANK', prefix .. 'completed', 0, last)
end
return finish(cjson.encode(answers))`;

export const MEND = `${DRAINING}
local gaps = cjson.decode(ARGV[1])
for _, gap in ipairs(gaps) do
  if gap.id and not isAlive(gap.id, gap.key) then leave(gap.key, gap.id) end
end
for _, gap in ipairs(gaps) do advance(gap.key) end
finish()`;

export const SWEEP = `${PARTS}
local page = redis.call('ZRANGEBYSCORE', parked, '(' .. ARGV[1], '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[2])
if #page > 0 then redis.call('DEL', prefix .. 'decoy') end
local seen = {}
for i = 1, #page, 2 do
  local key = redis.call('HGET', prefix .. page[i], 'line')
  if key and not seen[key] then
    seen[key] = true
    advance(key)
  end
end
return finish(#page < 2 * ARGV[2] and 0 or page[#page])`;

export const TIMERS = `${PARTS}
local ids, before = {}, tonumber(redis.call('HGET', prefix .. ARGV[2], 'made')) or 0
for _, id in ipairs(redis.call('SMEMBERS', timersOf(ARGV[1]))) do
  if id ~= ARGV[2] and isAlive(id, ARGV[1]) then
    local made, data = unpack(redis.call('HMGET', prefix .. id, 'made', 'data'))
    if tonumber(made) < before or string.find(data, '"isOwn":true', 1, true) then ids[#ids + 1] = id end
  end
end
return ids`;

export const READ_RECEIPTS = `
local fields, found = redis.call('HGETALL', KEYS[1] .. 'poolgen:1:replies:' .. ARGV[1]), {}
for i = 1, #fields, 2 do found[#found + 1] = {fields[i], fields[i + 1]} end
return found`;

export const DROP_RECEIPTS = `
for _, receipt in ipairs(cjson.decode(ARGV[1])) do
  redis.call('HDEL', KEYS[1] .. 'poolgen:1:replies:' .. receipt.node, receipt.name)
end`;
