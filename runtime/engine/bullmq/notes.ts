import type { RawQueue } from './raw.js';

/** A short text about a job that is kept apart from it, and so outlasts it for a while. */
export interface Note {
  readonly name: string;
  readonly text: string;
  readonly lifeMs: number;
  /** It goes after the note's present text, and does not replace it. */
  readonly appends?: boolean;
}

/** On Redis a note is a key that expires. */
export const NOTE_KEY = `KEYS[1] .. 'poolgen:1:' ..`;

/** On PostgreSQL it is a row of `meta`, under a queue of its own: 13 digits of expiry, then the text. */
export const NOTE_QUEUE = `($1 || ':poolgen:1')`;
export const NOTE_TEXT = 'substr(value, 14)';
export const SQL_NOW = '(extract(epoch FROM clock_timestamp()) * 1000)::bigint';

const TAKE_LUA = `
local texts = {}
for i, name in ipairs(ARGV) do
  texts[i] = redis.call('GET', ${NOTE_KEY} name) or ''
  if texts[i] ~= '' then redis.call('DEL', ${NOTE_KEY} name) end
end
return texts`;

const TAKE_SQL = `
  DELETE FROM meta WHERE queue = ${NOTE_QUEUE} AND field = ANY($2)
  RETURNING field, ${NOTE_TEXT} AS text`;

const SWEEP_SQL = `
  DELETE FROM meta WHERE queue = ${NOTE_QUEUE} AND left(value, 13) < ${SQL_NOW}::text`;

/** Removes the notes and returns their texts. One that is not there has an empty text. */
export async function takeNotes(raw: RawQueue, names: readonly string[]): Promise<string[]> {
  if (raw.server === 'redis') return raw.lua(TAKE_LUA, names);
  const rows = await raw.sql<{ field: string; text: string }>(TAKE_SQL, [names]);
  const texts = new Map(rows.map(({ field, text }) => [field, text]));
  return names.map((name) => texts.get(name) ?? '');
}

export async function sweepNotes(raw: RawQueue): Promise<void> {
  if (raw.server === 'postgres') await raw.sql(SWEEP_SQL);
}
