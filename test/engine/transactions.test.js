import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { failureOf, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { hasRedis, startPostgres, startRedis } from '../support/servers.js';
import { until } from './fleet.js';

const fixture = await loadFixture('orders');
const { done } = await fixture.load('mail.js');
const { database } = await fixture.load('shop.js');
const NOTHING = { queued: 0, delayed: 0, running: 0, failed: 0, completed: 0 };
const refusal = (words) => ({
  code: 'POOLGEN_BAD_CONFIG',
  message: expect.stringContaining(words),
});
const unusedClient = { query: () => Promise.reject(new Error('The client was used')) };

beforeEach(() => void (done.length = 0));

describe('on PostgreSQL', () => {
  let server;
  beforeAll(async () => void (server = await startPostgres()));
  afterAll(() => server?.remove());

  async function setUp(options) {
    const engine = { url: server.url, prefix: randomUUID() };
    const app = testApp(fixture, { engine, ...options });
    const transaction = new pg.Client(server.url);
    await transaction.connect();
    onTestFinished(() => transaction.end());
    await transaction.query('BEGIN');
    return { app, ...app.clients, transaction, engine };
  }

  it('leaves no job after a rollback, nor its id', async () => {
    const { app, mail, audit, transaction } = await setUp();
    await mail.$with({ transaction, id: 'a' }).$cast.send('rolled back');
    await audit.$with({ transaction }).$cast.push('rolled back');
    await transaction.query('ROLLBACK');
    expect([await mail.$counts(), await audit.$counts()]).toEqual([NOTHING, NOTHING]);
    await app.start({ serve: true });
    expect(await mail.$with({ id: 'a' }).send('later')).toBe('later');
  });

  it('runs jobs after the commit, with their ids and delays', async () => {
    const { app, mail, audit, transaction } = await setUp();
    await app.start({ serve: true });
    await mail.$with({ transaction, id: 'a' }).$cast.send('first');
    await mail.$with({ transaction, id: 'a' }).$cast.send('duplicate');
    await mail.$with({ transaction, delay: '1h' }).$cast.send('delayed');
    await audit.$with({ transaction }).$cast.push('item');
    // The open transaction holds up nobody else.
    expect(await mail.send('outside')).toBe('outside');
    expect(done).toEqual(['outside']);
    await transaction.query('COMMIT');
    await until(async () => done.length === 3 && (await mail.$counts()).running === 0);
    expect(done.sort()).toEqual(['first', 'item', 'outside']);
    expect(await mail.$counts()).toEqual({ ...NOTHING, delayed: 1, completed: 1 });
  });

  it('sends with the commit the notification that waiting nodes listen for', async () => {
    const { mail, transaction, engine } = await setUp();
    const heard = [];
    transaction.on('notification', ({ payload }) => heard.push(payload));
    await transaction.query('LISTEN bullmq_jobs');
    await mail.$with({ transaction }).$cast.send('x');
    expect(heard).toEqual([]);
    await transaction.query('COMMIT');
    await until(() => heard.includes(`${engine.prefix}.mail`));
  });

  it('keeps the job of an id whose first caller gives up, before or after', async () => {
    const { app, mail, transaction } = await setUp();
    app.on('failed', () => {});
    const [before, after] = [new AbortController(), new AbortController()];
    await mail.$with({ id: 'before', signal: before.signal }).$cast.send('taken back');
    await mail.$with({ id: 'after', signal: after.signal }).$cast.send('joined');
    before.abort();
    await mail.$with({ transaction, id: 'before' }).$cast.send('used again');
    await mail.$with({ transaction, id: 'after' }).$cast.send('duplicate');
    after.abort();
    await transaction.query('COMMIT');
    await app.start({ serve: true });
    await mail.$idle();
    expect(done.sort()).toEqual(['joined', 'used again']);
  });

  it('holds to queue.max', async () => {
    const queue = { max: 1, whenFull: 'reject' };
    const { mail, transaction } = await setUp({ pools: { mail: { queue } } });
    await mail.$cast.send('fills it');
    const error = await failureOf(mail.$with({ transaction }).$cast.send('x'));
    expect(error.code).toBe('POOLGEN_QUEUE_FULL');
  });

  it('casts from an inline worker', async () => {
    const { mail, shop, transaction } = await setUp({ pools: { shop: { isolation: 'inline' } } });
    database.client = transaction;
    await shop.order('book');
    expect(await mail.$counts()).toEqual(NOTHING);
    await transaction.query('COMMIT');
    expect(await mail.$counts()).toEqual({ ...NOTHING, queued: 1 });
  });

  it('refuses what it cannot do, and says why', async () => {
    const { mail, shop, transaction } = await setUp();
    const { signal } = new AbortController();
    const errors = [
      mail.$with({ transaction }).send('x'),
      mail.$with({ transaction, signal }).$cast.send('x'),
      mail.$with({ transaction: new pg.Pool() }).$cast.send('x'),
      shop.order('from a thread'),
    ].map(failureOf);
    const words = ['.$cast', 'cannot have a signal', 'is a pg Pool', 'cannot cross from a worker'];
    expect(await Promise.all(errors)).toMatchObject(words.map(refusal));
    expect(() => mail.$with({ transaction: 'BEGIN' })).toThrow('must be a pg client');
    expect(() => shop.$with({ transaction })).toThrow('needs distributed: true');
  });
});

it.runIf(hasRedis)('is refused on Redis', async () => {
  const server = await startRedis();
  onTestFinished(() => server.remove());
  const { mail } = testApp(fixture, { engine: server.url }).clients;
  const error = await failureOf(mail.$with({ transaction: unusedClient }).$cast.send('x'));
  expect(error).toMatchObject(refusal('PostgreSQL'));
});

it('is an ordinary cast with no engine', async () => {
  const { mail } = testApp(fixture, { engine: '' }).clients;
  const inTransaction = mail.$with({ transaction: unusedClient });
  await inTransaction.$cast.send('x');
  await mail.$idle();
  expect(done).toEqual(['x']);
  expect(await failureOf(inTransaction.send('x'))).toMatchObject(refusal('.$cast'));
});
