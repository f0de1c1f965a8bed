import type { CallHead, Packed } from '../format.js';
import { NOTE_KEY, NOTE_QUEUE, NOTE_TEXT, SQL_NOW, type Note } from './notes.js';
import type { RawQueue } from './raw.js';

/** A stored job without its arguments, which stay on the server. */
export interface Head {
  readonly id: string;
  readonly state: 'queued' | 'delayed' | 'running' | 'completed' | 'failed';
  readonly timestamp: number;
  /** 0 while it is unfinished. */
  readonly finishedOn: number;
  readonly data: CallHead;
  /** The data as the server spelled it. */
  readonly text: string;
}

export interface Found {
  readonly head: Head | undefined;
  readonly note: string | undefined;
}

export interface Change {
  /** Whatever its state. A node that holds it finds it gone. */
  readonly removes?: boolean;
  readonly data?: CallHead;
  /** Only with `data`. */
  readonly args?: Packed;
  readonly notes?: readonly Note[];
}

type Row = [
  note: string | null,
  text?: string | null,
  state?: Head['state'],
  timestamp?: string,
  finishedOn?: string | null,
];

/** The arguments are base64, so the next quote ends them. */
const LUA_PARTS = `
local prefix = KEYS[1]
local function split(data)
  local _, open = string.find(data, '"args":"', 1, true)
  if not open then return data, '' end
  local close = string.find(data, '"', open + 1, true)
  return string.sub(data, 1, open) .. string.sub(data, close), string.sub(data, open + 1, close - 1)
end
local function stateOf(id, finishedOn)
  if finishedOn then
    return redis.call('ZSCORE', prefix .. 'failed', id) and 'failed' or 'completed'
  end
  if redis.call('ZSCORE', prefix .. 'prioritized', id) then return 'queued' end
  if redis.call('ZSCORE', prefix .. 'delayed', id) then return 'delayed' end
  if redis.call('ZSCORE', prefix .. 'waiting-children', id) then
    return redis.call('HGET', prefix .. id, 'ats') == '1' and 'running' or 'queued'
  end
  return redis.call('LPOS', prefix .. 'active', id) and 'running' or 'queued'
end`;

const READ_LUA = `${LUA_PARTS}
local rows = {}
for i = 2, #ARGV do
  local id = ARGV[i]
  local job = redis.call('HMGET', prefix .. id, 'data', 'timestamp', 'finishedOn')
  local note = redis.call('GET', ${NOTE_KEY} ARGV[1] .. id)
  rows[i - 1] = job[1] and {note, (split(job[1])), stateOf(id, job[3]), job[2], job[3]} or {note}
end
return rows`;

/** It starts with a deletion, after which a full server lets a script go on. */
const CHANGE_LUA = `${LUA_PARTS}
local id, key = ARGV[1], prefix .. ARGV[1]
local job = redis.call('HMGET', key, 'data', 'timestamp', 'finishedOn')
if job[2] ~= ARGV[2] or stateOf(id, job[3]) ~= ARGV[3] then return 0 end
local text, args = split(job[1])
if text ~= ARGV[4] then return 0 end
redis.call('DEL', key .. ':logs')
if ARGV[5] == '1' then
  if ARGV[3] == 'running' then
    redis.call('LREM', prefix .. 'active', 1, id)
    redis.call('SREM', prefix .. 'stalled', id)
  elseif redis.call('ZREM', prefix .. (ARGV[3] == 'queued' and 'prioritized' or ARGV[3]), id) == 0 then
    redis.call('LREM', prefix .. 'wait', 1, id)
  end
  redis.call('ZREM', prefix .. 'waiting-children', id)
  redis.call('DEL', key, key .. ':lock')
elseif ARGV[6] ~= '' then
  redis.call('HSET', key, 'data', ARGV[6] .. (ARGV[7] ~= '' and ARGV[7] or args) .. '"}')
end
for _, note in ipairs(cjson.decode(ARGV[8])) do
  local noteKey = ${NOTE_KEY} note.name
  redis.call(note.appends and 'APPEND' or 'SET', noteKey, note.text)
  redis.call('PEXPIRE', noteKey, note.lifeMs)
end
return 1`;

/** A parked job that has been started runs behind its key's leader. */
const SQL_STATE = `CASE state WHEN 'active' THEN 'running' WHEN 'waiting' THEN 'queued'
  WHEN 'waiting-children' THEN CASE attempts_started WHEN 0 THEN 'queued' ELSE 'running' END
  ELSE state::text END`;

const READ_SQL = `
  SELECT json_build_array(
    (SELECT ${NOTE_TEXT} FROM meta WHERE queue = ${NOTE_QUEUE} AND field = $2 || asked.id),
    (data - 'args')::text, ${SQL_STATE}, added_at_ms, finished_at_ms
  ) AS row
  FROM unnest($3::text[]) WITH ORDINALITY AS asked(id, place)
  LEFT JOIN job ON job.queue = $1 AND job.id = asked.id
  ORDER BY place`;

const CHANGE_SQL = `
  WITH found AS (
    SELECT id FROM job WHERE queue = $1 AND id = $2
      AND added_at_ms = $3 AND ${SQL_STATE} = $4 AND data - 'args' = $5::jsonb
    FOR UPDATE
  ), removed AS (
    DELETE FROM job WHERE $6 AND queue = $1 AND id IN (SELECT id FROM found)
  ), rewritten AS (
    UPDATE job SET data = $7::jsonb || jsonb_build_object('args', COALESCE($8, data->>'args'))
    WHERE $7::jsonb IS NOT NULL AND queue = $1 AND id IN (SELECT id FROM found)
  ), notes AS (
    SELECT note.* FROM found,
      jsonb_to_recordset($9::jsonb) AS note(name text, text text, "lifeMs" bigint, appends boolean)
  ), noted AS (
    INSERT INTO meta (queue, field, value)
    SELECT ${NOTE_QUEUE}, name, (${SQL_NOW} + "lifeMs")::text || text FROM notes
    ON CONFLICT (queue, field) DO UPDATE SET value = CASE
      WHEN (SELECT appends FROM notes WHERE name = excluded.field)
      THEN overlay(excluded.value PLACING substr(meta.value, 14) FROM 14 FOR 0)
      ELSE excluded.value END
  )
  SELECT id FROM found`;

/** Reads each job at one instant with the note whose name is `notePrefix` and its id. */
export async function readHeads(
  raw: RawQueue,
  ids: readonly string[],
  notePrefix: string,
): Promise<Found[]> {
  const rows =
    raw.server === 'redis'
      ? await raw.lua<Row[]>(READ_LUA, [notePrefix, ...ids])
      : (await raw.sql<{ row: Row }>(READ_SQL, [notePrefix, ids])).map(({ row }) => row);
  return rows.map(([note, text, state, timestamp, finishedOn], i) => {
    if (!text) return { head: undefined, note: note ?? undefined };
    const data = { ...(JSON.parse(text) as CallHead), args: undefined };
    const times = { timestamp: Number(timestamp), finishedOn: Number(finishedOn ?? 0) };
    return { head: { id: ids[i]!, state: state!, ...times, data, text }, note: note ?? undefined };
  });
}

/** Compare-and-set: makes the whole change if the job is still as it was read, and says so. */
export async function changeJob(raw: RawQueue, head: Head, change: Change): Promise<boolean> {
  const { removes = false, args, notes = [] } = change;
  const data = change.data && JSON.stringify(change.data);
  const expected = [head.id, head.timestamp, head.state, head.text];
  if (raw.server === 'postgres') {
    const values = [...expected, removes, data, args, JSON.stringify(notes)];
    return (await raw.sql(CHANGE_SQL, values)).length > 0;
  }
  const untilArgs = data ? `${data.slice(0, -1)},"args":"` : '';
  const values = [...expected, Number(removes), untilArgs, args ?? '', JSON.stringify(notes)];
  return (await raw.lua<number>(CHANGE_LUA, values)) === 1;
}
