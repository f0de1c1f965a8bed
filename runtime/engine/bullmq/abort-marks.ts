import type { Packed } from '../format.js';
import { NOTE_KEY, NOTE_QUEUE, NOTE_TEXT } from './notes.js';
import type { RawQueue } from './raw.js';

export interface WatchedJob {
  readonly id: string;
  /** The name of the note that would hold the reason. */
  readonly note: string;
  /** What the last look gave, or 0. */
  readonly size: number;
}

export type Look = [size: number, reason: Packed | null];

const LUA = `
local looks = {}
for i = 1, #ARGV, 3 do
  local key = KEYS[1] .. ARGV[i]
  local size, reason = redis.call('HSTRLEN', key, 'data'), redis.call('GET', ${NOTE_KEY} ARGV[i + 1])
  if not reason and size > 0 and size ~= tonumber(ARGV[i + 2]) then
    local data = redis.call('HGET', key, 'data')
    local at = string.find(data, '"aborted":"', 1, true)
    reason = at and string.match(data, '^"aborted":"([^"]*)', at) or false
  end
  looks[#looks + 1] = {size, reason}
end
return looks`;

const SQL = `
  SELECT COALESCE(pg_column_size(data), 0) AS size, COALESCE(
    (SELECT ${NOTE_TEXT} FROM meta WHERE queue = ${NOTE_QUEUE} AND field = note),
    CASE WHEN pg_column_size(data) <> known THEN data->>'aborted' END
  ) AS reason
  FROM unnest($2::text[], $3::text[], $4::integer[]) WITH ORDINALITY AS asked(id, note, known, place)
  LEFT JOIN job ON job.queue = $1 AND job.id = asked.id
  ORDER BY place`;

/**
 * Why each job was aborted, if it was. Release 0.1.0 writes no note, only `data.aborted`, so the
 * server looks there too whenever the size of the data has changed. It never sends the data.
 */
export async function lookForAborts(raw: RawQueue, jobs: readonly WatchedJob[]): Promise<Look[]> {
  const values = jobs.map(({ id, note, size }) => [id, note, size]);
  if (raw.server === 'redis') return raw.lua(LUA, values.flat());
  const columns = [0, 1, 2].map((column) => values.map((row) => row[column]));
  const rows = await raw.sql<{ size: number; reason: string | null }>(SQL, columns);
  return rows.map(({ size, reason }) => [size, reason]);
}
