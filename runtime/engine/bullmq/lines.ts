// A key's calls are ordinary BullMQ jobs, and a *line* holds their ids in order. Only the first is
// in BullMQ's queue. The others are *parked* in its state `waiting-children`, from which no worker
// takes. The node that takes the first *leads* the line for as long as it has that job's lock.
//
// A job that is taken out of turn, such as a timer or a retried failure, is parked then. So the one
// thing to keep true is that the first job of a line is alive and not parked, which `advance` does.

import type { JobEntry, Queryable } from './add-by-sql.js';
import * as lua from './lines-lua.js';
import { installLines } from './lines-schema.js';
import type { RawPostgres, RawQueue, RedisArgument } from './raw.js';

/** A job, and the token under which this node has taken it. */
export interface Hold {
  readonly key: string;
  readonly id: string;
  readonly timestamp: number;
  readonly token: string;
}

export interface Opening extends Hold {
  /** How many of the calls behind it may come along. */
  readonly width: number;
}

export type Follower = [id: string, name: string, data: string, timestamp: number | string];

export type Opened =
  /** The job is parked, or is another node's. */
  | [is: 'gone']
  | [is: 'limited', waitMs: number]
  | [is: 'leading', state: string | null, followers: Follower[] | null];

export interface Ended {
  readonly id: string;
  /** Given if the job may have been removed, and its id used again. */
  readonly timestamp?: number;
  /** Nothing is stored if this job has been removed or aborted. */
  readonly isGuarded?: true;
  /** Without these two, the job is deleted. */
  readonly keptAs?: 'completed' | 'failed';
  readonly outcome?: string;
}

export interface Commit extends Hold {
  readonly ended: readonly Ended[];
  /** Followers that have not started. */
  readonly unused: readonly string[];
  /** A follower that has, and to which the lock passes. */
  readonly next?: { readonly id: string; readonly timestamp: number } | undefined;
  /** Asks for followers behind the `held` ones, the last of which is `after`, unless other jobs wait. */
  readonly more?:
    { readonly after: string; readonly held: number; readonly width: number } | undefined;
  /** The member's new state. An empty one deletes it. */
  readonly state?: string | undefined;
  /** Replies, kept under the name `receipt` until they are known to have been sent. */
  readonly replies: readonly { readonly node: string; readonly text: string }[];
  readonly receipt: string;
}

export type Committed =
  | [is: 'stored', more?: Follower[] | null]
  /** With `released`, all is stored, but `next` has gone. */
  | [is: 'released' | 'lost']
  /** Nothing is stored, because of this guarded job. */
  | [is: 'withdrawn', id: string];

export interface Receipt {
  readonly node: string;
  readonly name: string;
}

/** The key that a job has, and the job's id if it has been removed. */
export interface Gap {
  readonly key: string;
  readonly id?: string;
}

/** Names one sending. A node's numbers only grow, so the server can tell one that it has had. */
export interface Bulk {
  readonly node: string;
  readonly number: number;
}

export interface KeyedEntry extends JobEntry {
  readonly key: string;
}

/** A repeat comes within the engine's `timeout`, unless its process is suspended in between. */
const BULK_MARK_MS = 86_400_000;
/** As long as the server keeps a silent node's replies. */
const RECEIPT_MS = 600_000;
const SWEEP_PAGE = 1000;

const PARKED_SQL = `
  SELECT seq, data->>'key' AS key FROM job
  WHERE queue = $1 AND state = 'waiting-children' AND seq > $2 ORDER BY seq LIMIT ${SWEEP_PAGE}`;

const TIMERS_SQL = `
  SELECT id FROM poolgen_line AS timer WHERE queue = $1 AND key = $2 AND is_timer AND id <> $3 AND (
    seq < (SELECT seq FROM poolgen_line WHERE queue = $1 AND id = $3) OR
    (SELECT data ? 'isOwn' FROM job WHERE queue = $1 AND id = timer.id))`;

const READ_RECEIPTS_SQL = `
  SELECT part AS name, text FROM poolgen_note WHERE queue = $1 AND name = 'replies:' || $2`;

const DROP_RECEIPTS_SQL = `SELECT poolgen_1_drop_receipts($1, $2) AS answer`;

export function isKeyed(entry: JobEntry): entry is KeyedEntry {
  return entry.key !== undefined;
}

/** Stores calls at the end of their lines, once, however often it is repeated. */
export async function append(
  raw: RawQueue,
  bulk: Bulk,
  entries: readonly KeyedEntry[],
): Promise<void> {
  if (raw.server === 'postgres') {
    const text = 'SELECT poolgen_1_append($1, $2, $3, $4, $5) AS answer';
    return ask(raw, text, [rowsOf(entries), bulk.node, bulk.number, BULK_MARK_MS]);
  }
  const args: RedisArgument[] = [bulk.node, bulk.number, BULK_MARK_MS];
  for (const { jobId, key, job } of entries) {
    const { priority, delay = 0 } = job.opts;
    // The client's cost is for each argument, and none of these holds a space.
    args.push(`${jobId} ${key} ${job.name} ${priority} ${job.timestamp} ${delay}`, job.data);
  }
  await raw.lua(lua.APPEND, args);
}

/** It locks no key, since the caller's transaction may last. A job that is out of turn parks later. */
export async function appendInTransaction(
  client: Queryable,
  { schema, queue }: Pick<RawPostgres, 'schema' | 'queue'>,
  entries: readonly KeyedEntry[],
): Promise<void> {
  await client.query(`SELECT ${schema}.poolgen_1_add($1, $2, false)`, [queue, rowsOf(entries)]);
}

/** Finds out whether each job leads its line. `rate` limits the starts of each key. */
export function open(
  raw: RawQueue,
  openings: readonly Opening[],
  rate: { readonly max: number; readonly per: number } | undefined,
): Promise<Opened[]> {
  const args = [JSON.stringify(openings), rate?.max ?? 0, Math.ceil(rate?.per ?? 0)];
  if (raw.server === 'redis') return raw.lua<string>(lua.OPEN, args).then<Opened[]>(JSON.parse);
  return ask(raw, 'SELECT poolgen_1_open($1, $2, $3, $4) AS answer', args);
}

/** Stores each whole or not at all, and only for a node that still leads the line. */
export function commit(
  raw: RawQueue,
  commits: readonly Commit[],
  { lock, keepCompleted }: { readonly lock: number; readonly keepCompleted: number },
): Promise<Committed[]> {
  const args = [JSON.stringify(commits), Math.ceil(lock), keepCompleted, RECEIPT_MS];
  if (raw.server === 'redis')
    return raw.lua<string>(lua.COMMIT, args).then<Committed[]>(JSON.parse);
  return ask(raw, 'SELECT poolgen_1_commit($1, $2, $3, $4, $5) AS answer', args);
}

/** Lets lines move on past jobs that have ended in any other way than by a commit. */
export async function mend(raw: RawQueue, gaps: readonly Gap[]): Promise<void> {
  const args = [JSON.stringify(gaps)];
  if (raw.server === 'redis') await raw.lua(lua.MEND, args);
  else await ask(raw, 'SELECT poolgen_1_mend($1, $2) AS answer', args);
}

/** Mends the lines of a page of parked jobs. Returns where to go on, which is 0 after the last. */
export async function sweep(raw: RawQueue, after: number): Promise<number> {
  if (raw.server === 'redis') return Number(await raw.lua(lua.SWEEP, [after, SWEEP_PAGE]));
  const rows = await raw.sql<{ seq: string; key: string | null }>(PARKED_SQL, [after]);
  const keys = new Set(rows.flatMap(({ key }) => key ?? []));
  const gaps = [...keys].map((key) => ({ key }));
  if (gaps.length > 0) await mend(raw, gaps);
  return rows.length < SWEEP_PAGE ? 0 : Number(rows.at(-1)!.seq);
}

/** The key's timers that were stored before the job `id`, or by their member, whose calls ran before it. */
export async function timersBefore(raw: RawQueue, key: string, id: string): Promise<string[]> {
  if (raw.server === 'redis') return raw.lua(lua.TIMERS, [key, id]);
  return (await raw.sql<{ id: string }>(TIMERS_SQL, [key, id])).map((row) => row.id);
}

/** The replies to a node that have been stored, and may not have been sent. */
export async function readReceipts(
  raw: RawQueue,
  node: string,
): Promise<{ name: string; text: string }[]> {
  if (raw.server === 'postgres') return raw.sql(READ_RECEIPTS_SQL, [node]);
  const found = await raw.lua<[string, string][]>(lua.READ_RECEIPTS, [node]);
  return found.map(([name, text]) => ({ name, text }));
}

export async function dropReceipts(raw: RawQueue, receipts: readonly Receipt[]): Promise<void> {
  const args = [JSON.stringify(receipts)];
  if (raw.server === 'redis') await raw.lua(lua.DROP_RECEIPTS, args);
  else await ask(raw, DROP_RECEIPTS_SQL, args);
}

async function ask<T>(raw: RawPostgres, text: string, values: readonly unknown[]): Promise<T> {
  await installLines(raw);
  return (await raw.sql<{ answer: T }>(text, values))[0]!.answer;
}

/** The data is JSON already, and may be large. */
function rowsOf(entries: readonly KeyedEntry[]): string {
  const rows = entries.map(({ jobId: id, key, job: { name, data, opts, timestamp } }) => {
    return `${JSON.stringify({ id, key, name, opts, timestamp }).slice(0, -1)},"data":${data}}`;
  });
  return `[${rows.join()}]`;
}
