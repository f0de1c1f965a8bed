// What runtime/engine/bullmq assumes of BullMQ. Run it before widening the range in version.ts.
import { readFileSync } from 'node:fs';
import bullmq from 'bullmq';
import { expect, it, vi } from 'vitest';
import { addByLua } from '../../runtime/engine/bullmq/add-by-lua.ts';
import { addBySql } from '../../runtime/engine/bullmq/add-by-sql.ts';
import { isLockMissing, NO_TOKEN, refusalCode } from '../../runtime/engine/bullmq/codes.ts';
import { inSchema } from '../../runtime/engine/bullmq/schema.ts';
import { takeByLua } from '../../runtime/engine/bullmq/take-by-lua.ts';
import { removeUntried } from '../../runtime/engine/bullmq/untried.ts';
import { ALIAS, isKnown, KNOWN_RANGE } from '../../runtime/engine/bullmq/version.ts';
import { failureOf } from '../support/apps.js';
import { entry, linkTo, QUEUE, withClient } from './connecting.js';
import { onEachServer, until } from './fleet.js';

const manifestOf = (path) => JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8'));

it('knows the installed release, and no other line', () => {
  expect(isKnown(manifestOf('../../node_modules/bullmq/package.json').version)).toBe(true);
  expect(['5.58.0', '6.7.11', '6.8.0', '6.7.13-beta.1', '7.7.12'].filter(isKnown)).toEqual([]);
  expect(manifestOf('../../package.json').peerDependencies[ALIAS]).toBe(
    `npm:bullmq@${KNOWN_RANGE}`,
  );
});

/** Every key of a queue on Redis with its value, apart from its events. */
async function contentsOf({ client, prefix }) {
  const readers = {
    string: (key) => client.get(key),
    hash: (key) => client.hgetall(key),
    zset: (key) => client.zrange(key, 0, -1, 'WITHSCORES'),
    list: (key) => client.lrange(key, 0, -1),
    stream: () => 'events',
  };
  const contents = {};
  for (const key of await client.keys(`${prefix}*`)) {
    contents[key.slice(prefix.length)] = await readers[await client.type(key)](key);
  }
  return contents;
}

onEachServer((place) => {
  async function open(spec = QUEUE) {
    const session = await linkTo(place.server).run(async (opened) => opened);
    const add = (...entries) => session.addJobs(spec, entries);
    return { add, backend: session.queue(spec), raw: session.raw(spec.name) };
  }
  const finish = (backend, id, token) =>
    backend.moveToCompleted({ id, opts: { attempts: 0 } }, undefined, true, token, false);
  const briefLocks = { ...QUEUE, worker: { ...QUEUE.worker, lockDuration: 1 } };

  it('refuses with a number, and moves a job with no token', async () => {
    const { add, backend } = await open();
    await add(entry('a'));
    await backend.moveToActive('mine');
    const taken = await failureOf(finish(backend, 'a', 'other'));
    expect([typeof refusalCode(taken), isLockMissing(taken)]).toEqual(['number', false]);
    await finish(backend, 'a', NO_TOKEN);
    expect(refusalCode(await failureOf(finish(backend, 'a', 'mine')))).toBeTypeOf('number');
  });

  it('counts attempts and stalls where we look for them', async () => {
    const { add, backend, raw } = await open(briefLocks);
    await add(entry('outlived'));
    await backend.moveToActive('mine');
    await until(async () => (await backend.moveStalledJobsToWait()).length > 0);
    await add(entry('retried', { opts: { priority: 0, lifo: true } }));
    const taken = [
      (await backend.moveToActive('mine'))[1],
      (await backend.moveToActive('mine'))[1],
    ];
    expect(taken.sort()).toEqual(['outlived', 'retried']);
    await backend.retryJob('retried', false, NO_TOKEN);
    await backend.moveJobFromActiveToWait('outlived', NO_TOKEN);
    await add(
      entry('queued'),
      entry('later', { opts: { delay: 60_000 } }),
      entry('plain', { opts: {} }),
    );

    const untried = ['later', 'plain', 'queued'];
    expect((await removeUntried(raw, [...taken, ...untried, 'none'])).sort()).toEqual(untried);
    for (const id of untried) expect(await backend.getJobData(id)).toBeFalsy();
    const counts = await backend.getCounts(['wait', 'prioritized', 'delayed']);
    expect(counts.reduce((sum, count) => sum + count)).toBe(2);
  });

  if (place.name === 'Redis') {
    it.each([false, true])(
      'stores by our script what BullMQ stores (paused: %s)',
      async (paused) => {
        const entries = [30, 10, 30, 20].map((priority, i) =>
          entry(`job-${i % 3}`, { data: `{"text":"é${i}"}`, opts: { priority } }),
        );
        const [ours, theirs] = [await open(), await open()];
        for (const { backend } of [ours, theirs]) {
          await backend.pause(paused);
          await backend.addJob(entries[0].job, 'earlier');
          await backend.waitForJob(0.001);
        }
        await addByLua(ours.raw, entries);
        for (const { job, jobId } of entries) await theirs.backend.addJob(job, jobId);
        expect(await contentsOf(ours.raw)).toEqual(await contentsOf(theirs.raw));
      },
    );

    it('takes by our script what BullMQ takes, and nothing from a paused queue', async () => {
      const [ours, theirs] = [await open(), await open()];
      const entries = [30, 10, 20].map((priority, i) => entry(`job-${i}`, { opts: { priority } }));
      for (const { add } of [ours, theirs]) await add(...entries);
      const lock = { token: 'mine', lockMs: 60_000, now: 1 };
      for (const [i, { id, token, job }] of (await takeByLua(ours.raw, 2, lock)).entries()) {
        expect([id, token]).toEqual([['job-1', 'job-2'][i], `mine.${i + 1}`]);
        const [expected] = await theirs.backend.moveToActive(token);
        expect(job).toEqual(
          Object.fromEntries(Object.keys(job).map((key) => [key, expected[key]])),
        );
        await theirs.raw.client.hset(theirs.raw.prefix + id, 'processedOn', 1);
      }
      const { events, ...expected } = await contentsOf(theirs.raw);
      expect([events, await contentsOf(ours.raw)]).toEqual(['events', expected]);
      await ours.backend.pause(true);
      expect(await takeByLua(ours.raw, 2, lock)).toEqual([]);
    });

    it('finishes the jobs of one tick in one command, each with its own answer', async () => {
      const { add, backend, raw } = await open();
      await add(...['a', 'b', 'c', 'next'].map((id) => entry(id)));
      for (let i = 0; i < 3; i++) await backend.moveToActive('mine');
      const sent = vi.spyOn(raw.client, 'sendCommand');
      const complete = (id, token, fetchNext) =>
        backend.moveToCompleted({ id, opts: { attempts: 0 } }, id, 10, token, fetchNext);
      const [, refused, { result }] = await Promise.all([
        complete('a', 'mine', false),
        failureOf(complete('b', 'other', false)),
        complete('c', 'mine', true),
      ]);
      expect(sent).toHaveBeenCalledOnce();
      expect(refusalCode(refused)).toBeTypeOf('number');
      expect(result.slice(0, 2)).toMatchObject([{ name: 'echo' }, 'next']);
      expect(await backend.isFinished('a', true)).toEqual([1, '"a"']);
      expect(await backend.isFinished('c', true)).toEqual([1, '"c"']);
    });

    it('tells a lock that has run out', async () => {
      const { add, backend, raw } = await open(briefLocks);
      await add(entry('a'));
      await backend.moveToActive('mine');
      await until(async () => (await raw.client.exists(`${raw.prefix}a:lock`)) === 0);
      expect(isLockMissing(await failureOf(finish(backend, 'a', 'mine')))).toBe(true);
    });
    return;
  }

  it('stores by our statement what BullMQ stores, in order', async () => {
    const { backend, raw } = await open();
    const job = { data: '{"text":"a\\"b"}', opts: { priority: 20, delay: 5000 }, timestamp: 1e12 };
    await backend.addJob(entry('theirs', job).job, 'theirs');
    await addBySql(raw.pool, raw, [entry('z', job), entry('a', job), entry('theirs')]);
    const rows = await raw.sql(
      "SELECT id, to_jsonb(job) - 'id' - 'seq' AS rest FROM job WHERE queue = $1 ORDER BY seq",
    );
    expect(rows).toEqual(['theirs', 'z', 'a'].map((id) => ({ id, rest: rows[0].rest })));
  });

  it('names its default schema only to read the version, and creates it in one statement', () =>
    withClient(place.server.url, async (client) => {
      const sent = [];
      const query = (text, values) => (sent.push(text), client.query(text, values));
      await bullmq.runMigrations({ query }, 'other');
      expect(sent.filter((text) => text.includes('CREATE SCHEMA '))).toEqual([
        'CREATE SCHEMA IF NOT EXISTS "other"',
      ]);
      await bullmq.assertSchemaCompatibility({ query }, 'other');
      const forOther = sent.at(-1);
      await bullmq.assertSchemaCompatibility({ query }).catch(() => {});
      expect(inSchema(sent.at(-1), 'other')).toBe(forOther);
    }));
});
