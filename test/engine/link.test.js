import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { ServerClock } from '../../runtime/engine/link/clock.ts';
import { Secrets } from '../../runtime/engine/link/secrets.ts';
import { addInTransaction } from '../../runtime/engine/link/transaction.ts';
import { failureOf } from '../support/apps.js';
import { ask } from '../support/topologies.js';
import { entry, linkTo, QUEUE, withClient } from './connecting.js';
import { onEachServer } from './fleet.js';

afterEach(() => vi.restoreAllMocks());

const add = (link, ...entries) => link.run((session) => session.addJobs(QUEUE, entries));
const stored = (link, id) => link.run((session) => session.queue(QUEUE).getJobData(id));

onEachServer((place) => {
  it("tells the server's time on a node whose clock is ahead", async () => {
    const realNow = Date.now;
    const inStep = linkTo(place.server);
    await inStep.ready();
    expect(inStep.clockOffset).toBe(0);
    vi.spyOn(Date, 'now').mockImplementation(() => realNow() + 3_600_000);
    const link = linkTo(place.server);
    await link.ready();
    expect(Math.abs(link.now() - realNow())).toBeLessThan(30_000);
  });

  if (place.name === 'Redis') describe('limits', () => redisLimits(place));
  else describe('transactions', () => transactions(place));
});

function redisLimits(place) {
  async function set(name, value) {
    const [, before] = await ask(place.server, 'CONFIG', 'GET', name);
    await ask(place.server, 'CONFIG', 'SET', name, value);
    onTestFinished(() => ask(place.server, 'CONFIG', 'SET', name, before));
  }
  const large = () => entry('large', { data: JSON.stringify('x'.repeat(3 * 2 ** 20)) });

  it('fails only the operation whose value is too large, on one connection', async () => {
    await set('proto-max-bulk-len', '2mb');
    const link = linkTo(place.server);
    const [, error] = await Promise.all([
      add(link, entry('before')),
      failureOf(add(link, large())),
      add(link, entry('after')),
    ]);
    expect(error.code).toBe('POOLGEN_TOO_LARGE');
    expect(link).toMatchObject({ maxBytes: 2 ** 21, generation: 1 });
  });

  it('learns of a limit that is lowered later', async () => {
    const link = linkTo(place.server);
    await link.ready();
    await set('proto-max-bulk-len', '2mb');
    const [error] = await Promise.all([failureOf(add(link, large())), add(link, entry('after'))]);
    expect(error.code).toBe('POOLGEN_TOO_LARGE');
  });

  it('connects to a full server, and says at once that it is full', async () => {
    await set('maxmemory', 1);
    const link = linkTo(place.server);
    await link.ready();
    expect(await failureOf(add(link, entry('a')))).toMatchObject({ code: 'POOLGEN_QUEUE_FULL' });
  });

  it('refuses a transaction', async () => {
    const error = await failureOf(addInTransaction(linkTo(place.server), {}, 'work', [entry('a')]));
    expect(error).toMatchObject({ code: 'POOLGEN_BAD_CONFIG' });
  });
}

function transactions(place) {
  it("stores a job only at the commit, and leaves the client's search path", async () => {
    const link = linkTo(place.server, { schema: 'Elsewhere' });
    await withClient(place.server.url, async (client) => {
      for (const end of ['ROLLBACK', 'COMMIT']) {
        await client.query('BEGIN; SET LOCAL search_path TO pg_catalog');
        await addInTransaction(link, client, QUEUE.name, [entry(end)]);
        const { rows } = await client.query('SHOW search_path');
        expect(rows).toEqual([{ search_path: 'pg_catalog' }]);
        expect(await stored(link, end)).toBeUndefined();
        await client.query(end);
      }
    });
    expect(await stored(link, 'ROLLBACK')).toBeUndefined();
    expect(await stored(link, 'COMMIT')).toMatchObject({ name: 'echo' });
  });

  it('wakes a node that waits', async () => {
    const link = linkTo(place.server);
    await withClient(place.server.url, async (client) => {
      await client.query('BEGIN');
      await addInTransaction(link, client, QUEUE.name, [entry('a')]);
      const backend = await link.run(async (session) => session.queue(QUEUE));
      // The first wait starts to listen. The second would outlast the test.
      expect(await backend.waitForJob(0.01)).toBeNull();
      const woken = backend.waitForJob(3600);
      await backend.getCounts(['wait']);
      await client.query('COMMIT');
      expect(await woken).not.toBeNull();
    });
  });

  it("refuses what is not a client of the engine's database", async () => {
    const link = linkTo(place.server);
    const refusal = (client) => failureOf(addInTransaction(link, client, 'work', [entry('a')]));
    expect((await refusal({})).message).toContain('must be a pg client');
    const error = await withClient(place.server.url.replace(/postgres$/, 'template1'), refusal);
    expect(error).toMatchObject({ code: 'POOLGEN_BAD_CONFIG' });
  });
}

it('keeps an offset that a slow answer still fits', async () => {
  const clock = new ServerClock();
  const read = (askedAt, time, answeredAt) => {
    vi.spyOn(Date, 'now').mockReturnValueOnce(askedAt).mockReturnValueOnce(answeredAt);
    return clock.set(async () => time);
  };
  await read(1000, 6001, 1002);
  expect(clock.offset).toBe(5000);
  await read(2000, 7001, 4000);
  expect(clock.offset).toBe(5000);
});

it('hides credentials wherever they are in the options', () => {
  const secrets = new Secrets();
  secrets.note({ url: 'redis://app:a%40b@host', tls: { key: 'PEM' }, sentinelPassword: 'hush' });
  expect(secrets.hideIn('a@b, a%40b, PEM and hush on host')).toBe('***, ***, *** and *** on host');
  expect(secrets.hideIn("ERR unknown command, with args beginning with: 'hu")).not.toContain('hu');
});
