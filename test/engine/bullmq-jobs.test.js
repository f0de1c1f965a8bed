// What runtime/engine/bullmq assumes of the jobs that BullMQ itself has stored and moved. A full
// Redis and the relay's inbox are in sizes.test.js.
import Redis from 'ioredis';
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { lookForAborts } from '../../runtime/engine/bullmq/abort-marks.ts';
import { forgetStalls, trimFailed } from '../../runtime/engine/bullmq/failed-jobs.ts';
import { changeJob, readHeads } from '../../runtime/engine/bullmq/heads.ts';
import { sweepNotes, takeNotes } from '../../runtime/engine/bullmq/notes.ts';
import { listPassedOver, lockTokens, recount } from '../../runtime/engine/bullmq/passed-over.ts';
import { correctClock } from '../../runtime/engine/bullmq/server-time.ts';
import { Fleet, onEachServer, until } from './fleet.js';

const HOUR = 3_600_000;
const DATA = { v: 1, args: 'AAAA', serial: 1 };
const STATES = ['completed', 'failed', 'running', 'queued', 'delayed'];
const IDS = STATES.map((state) => `is-${state}`);
const handle = (id) => ({ id, opts: { attempts: 0 } });

function rawQueue({ url, prefix }) {
  if (url.startsWith('redis')) {
    const client = new Redis(url);
    onTestFinished(() => client.disconnect());
    const lua = (script, args = []) => client.eval(script, 1, `${prefix}:work:`, ...args);
    return { server: 'redis', lua };
  }
  const pool = new pg.Pool({ connectionString: url, options: '-c search_path=bullmq' });
  onTestFinished(() => pool.end());
  const sql = async (text, values = []) =>
    (await pool.query(text, [`${prefix}.work`, ...values])).rows;
  return { server: 'postgres', sql };
}

onEachServer((place) => {
  async function setUp() {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('work');
    const backend = queue.getBackend();
    const raw = rawQueue(fleet.engine);
    const add = (jobId, options) => queue.add('echo', DATA, { jobId, priority: 30, ...options });
    const hold = (id) => add(id).then(() => backend.moveToActive('token'));
    const fail = (id, reason) =>
      hold(id).then(() => backend.moveToFailed(handle(id), reason, false, 'token', false));
    const heads = async (ids) => (await readHeads(raw, ids, '')).map(({ head }) => head);
    return { queue, backend, raw, add, hold, fail, heads };
  }

  it('reads and removes a job in each state', async () => {
    const { queue, backend, raw, add, hold, fail, heads } = await setUp();
    await hold('is-completed');
    await backend.moveToCompleted(handle('is-completed'), 1, false, 'token', false);
    await fail('is-failed', 'no');
    await hold('is-running');
    await add('is-queued');
    await add('is-delayed', { delay: HOUR });
    const found = await heads(IDS);
    expect(found.map(({ state }) => state)).toEqual(STATES);
    expect(found.map(({ finishedOn }) => finishedOn > 0)).toEqual([
      true,
      true,
      false,
      false,
      false,
    ]);
    expect(await lockTokens(raw)).toEqual(['token']);

    for (const head of found) expect(await changeJob(raw, head, { removes: true })).toBe(true);
    expect(await heads(IDS)).toEqual(STATES.map(() => undefined));
    expect(new Set(Object.values(await queue.getJobCounts()))).toEqual(new Set([0]));
    // The node that held it cannot finish the next job with its id.
    await add('is-running');
    for (const token of ['token', '0']) {
      const finished = backend.moveToCompleted(handle('is-running'), 1, true, token, false);
      await expect(finished).rejects.toMatchObject({ code: expect.any(Number) });
    }
  });

  it('changes a job, and writes its notes, only if it is as it was read', async () => {
    const { queue, backend, raw, add, heads } = await setUp();
    await add('a');
    const [queued] = await heads(['a']);
    await backend.moveToActive('token');
    const notes = (text) => [{ name: 'list', text, lifeMs: HOUR, appends: true }];
    expect(await changeJob(raw, queued, { removes: true, notes: notes('stale') })).toBe(false);
    const [running] = await heads(['a']);
    const watched = { id: 'a', note: 'none', size: 0 };
    const [[size]] = await lookForAborts(raw, [watched]);

    expect(await changeJob(raw, running, { notes: notes('1') })).toBe(true);
    const data = { ...running.data, aborted: 'BBBB' };
    expect(await changeJob(raw, running, { data, notes: notes('2') })).toBe(true);
    expect(await changeJob(raw, running, { removes: true })).toBe(false);
    expect((await queue.getJob('a')).data).toEqual({ ...DATA, aborted: 'BBBB' });
    expect((await lookForAborts(raw, [{ ...watched, size }]))[0][1]).toBe('BBBB');

    await changeJob(raw, (await heads(['a']))[0], { notes: [{ name: 'a', text: 'x', lifeMs: 1 }] });
    await until(() => sweepNotes(raw).then(async () => !(await readHeads(raw, ['a'], ''))[0].note));
    expect(await takeNotes(raw, ['list', 'none'])).toEqual(['12', '']);
    expect(await takeNotes(raw, ['list'])).toEqual(['']);
  });

  it('counts a job that is put back as passed over, and a retry not', async () => {
    const { queue, backend, raw, hold } = await setUp();
    for (const [id, skipAttempt] of Object.entries({ passed: true, retried: false })) {
      await hold(id);
      await backend.moveToDelayed(id, Date.now(), HOUR, 'token', { skipAttempt });
    }
    expect(await listPassedOver(raw, 1, Date.now())).toEqual([]);
    const dueBy = Date.now() + 2 * HOUR;
    expect(await listPassedOver(raw, 1, dueBy)).toEqual([{ id: 'passed', name: 'echo' }]);
    await recount(raw, ['retried'], 2);
    expect(await queue.getJob('retried')).toMatchObject({ attemptsMade: 1, attemptsStarted: 3 });
  });

  it('trims failed jobs, and leaves those that it spares to be retried', async () => {
    const { queue, backend, raw, fail } = await setUp();
    await fail('a', '{"message":"This node has no method x. The job stays in the engine"}');
    for (const id of ['b', 'c']) await fail(id, 'no');
    await trimFailed(raw, 1);
    expect((await queue.getFailed()).map(({ id }) => id)).toEqual(['c', 'a']);
    expect(await queue.getJob('b')).toBeUndefined();
    await forgetStalls(raw, 'a');
    await backend.retryFinishedJob(handle('a'), 'failed');
    expect(await queue.getJobState('a')).toBe('prioritized');
  });

  it('has BullMQ take and finish jobs by another clock', async () => {
    const { queue, backend, add } = await setUp();
    for (const id of ['a', 'b', 'c']) await add(id, { delay: HOUR });
    const later = Date.now() + 2 * HOUR;
    correctClock(backend, { clockOffset: 2 * HOUR });
    const [, first] = await backend.moveToActive('token');
    const { result } = await backend.moveToCompleted(handle(first), 1, false, 'token', true);
    await backend.moveToCompleted(handle(result[1]), 1, false, 'token', false);
    const [, last] = await backend.moveToActive('token');
    // On PostgreSQL, a lock that was renewed by the node's clock would have run out.
    await backend.extendLocks([last], ['token'], 30_000);
    await backend.moveJobFromActiveToWait(last, 'token');
    await backend.moveToActive('token');
    await backend.moveToFailed(handle(last), 'no', false, 'token', false);
    for (const id of ['a', 'b', 'c']) {
      const { processedOn, finishedOn } = await queue.getJob(id);
      expect(Math.min(processedOn, finishedOn)).toBeGreaterThanOrEqual(later);
    }
  });
});
