import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS, record } from '../../support/apps.js';
import { gate, numbered, poolOver, startNodes, startPool, whoAnswers } from './cluster.js';

const NO_ENDPOINT = { code: 'POOLGEN_NO_ENDPOINT' };

describe.each(ISOLATIONS)('%s', (isolation) => {
  test('going down and coming up is announced once each, and costs no restart budget', async () => {
    const [a, b] = await startNodes('ab');
    const options = { size: 2, supervisor: { maxRestarts: 0 } };
    const { app, pool, ups, downs } = await startPool([a, b], isolation, options);
    const faults = ['crash', 'restart', 'gaveUp'].map((name) => record(app, name));

    a.down();
    await a.until(({ arrivals }) => arrivals.length >= 5);
    expect(await whoAnswers(pool, numbered(4))).toBe('bbbb');
    expect(downs).toEqual([{ name: 'nodes', endpoint: a.url, error: expect.any(Error) }]);
    expect(pool.$stats().endpoints.map(({ state }) => state)).toEqual(['down', 'up']);

    a.up();
    expect((await ups.until(3))[2]).toEqual({ name: 'nodes', endpoint: a.url });
    expect((await pool.$all.ask('all')).map(({ value }) => value.node).join('')).toBe('aabb');
    expect([downs.length, pool.$stats().restarts, faults.flat()]).toEqual([1, 0, []]);
  });

  test('an outage costs only the job that had started, and the rest run once', async () => {
    const [a, b] = await startNodes('ab');
    const { pool } = await startPool([a, b], isolation, { endpoints: { balance: 'priority' } });
    // Quick jobs earn the worker a backlog on its own side.
    await whoAnswers(pool, numbered(300));
    a.hold('held');
    const held = failureOf(pool.ask('held'));
    const rest = whoAnswers(pool, numbered(100));
    await a.until(({ requests }) => requests.includes('held'));
    a.down();
    expect((await held).message).toContain('No connection');
    expect(await rest).toBe('b'.repeat(100));
    expect(b.requests.toSorted()).toEqual(numbered(100).sort());
  });

  test('first calls wait for a connection, and get round an endpoint that fails', async () => {
    const [a, b] = await startNodes('ab');
    const { opened, open } = gate();
    a.close();
    b.greeting = opened;
    const { pool, downs } = poolOver([a, b], isolation);
    const answers = whoAnswers(pool, numbered(4));
    expect((await downs.until(1))[0].error.code).toBe('POOLGEN_START_FAILED');
    open();
    expect(await answers).toBe('bbbb');
  });

  test('with none up, calls reject until one is back', async () => {
    const [a, b] = await startNodes('ab');
    a.down();
    b.down();
    const { pool, ups } = poolOver([a, b], isolation);
    const error = await failureOf(pool.ask('early'));
    expect(error).toMatchObject({ ...NO_ENDPOINT, cause: { code: 'POOLGEN_START_FAILED' } });
    expect(error.message).toContain(`${a.url}, ${b.url}`);
    expect(await failureOf(pool.$checkout())).toMatchObject(NO_ENDPOINT);
    expect(await failureOf(pool.$worker(0).ask('pinned'))).toMatchObject(NO_ENDPOINT);

    b.up();
    await ups.until(1);
    expect(await pool.$all.ask('all')).toMatchObject([
      { reason: NO_ENDPOINT },
      { value: { node: 'b' } },
    ]);
  });

  test('a lease ends with its connection', async () => {
    const [a, b] = await startNodes('ab');
    const { pool, ups, downs } = await startPool([a, b], isolation);
    const link = await pool.$checkout();
    a.down();
    await downs.until(1);
    a.up();
    await ups.until(3);
    expect(await failureOf(link.ask('commit'))).toMatchObject(NO_ENDPOINT);
    await pool.$idle();
    expect([...a.requests, ...b.requests]).toEqual([]);
  });

  test('an idle connection is replaced, with no outage', async () => {
    const [a] = await startNodes('a');
    const { pool, downs } = await startPool([a], isolation, { endpoints: { idleReconnect: 100 } });
    await a.until(({ arrivals }) => arrivals.length >= 3);
    expect((await pool.ask('again')).connection).toBeGreaterThanOrEqual(3);
    expect([downs.length, pool.$stats().restarts]).toEqual([0, 0]);
  });

  test('a connection that hangs counts as failed after connectTimeout', async () => {
    const [a] = await startNodes('a');
    a.greeting = gate().opened;
    const { pool } = poolOver([a], isolation, { endpoints: { connectTimeout: 100 } });
    const error = await failureOf(pool.ask('anyone'));
    expect(error).toMatchObject({ ...NO_ENDPOINT, cause: { cause: { code: 'POOLGEN_TIMEOUT' } } });
  });

  test('every call succeeds while the nodes take turns to go down under load', async () => {
    const nodes = await startNodes('abc');
    const { pool, ups, downs } = await startPool(nodes, isolation, { retry: { attempts: 4 } });
    let isOver = false;
    let calls = 0;
    const callers = numbered(20).map(async () => {
      while (!isOver) {
        const request = `call ${calls++}`;
        expect((await pool.ask(request)).request).toBe(request);
      }
    });
    for (const [round, node] of nodes.entries()) {
      const served = node.requests.length;
      await node.until(({ requests }) => requests.length > served + 50);
      node.down();
      await downs.until(round + 1);
      node.up();
      await ups.until(round + 4);
    }
    isOver = true;
    await Promise.all(callers);
    expect(pool.$stats()).toMatchObject({ completed: calls, failed: 0, queued: 0, running: 0 });
    expect(pool.$stats().retried).toBeLessThanOrEqual(3);
  });
});

test('an endpoint that is slow to connect holds up the first calls only briefly', async () => {
  const [a, b] = await startNodes('ab');
  a.greeting = gate().opened;
  const { pool } = poolOver([a, b], 'inline', { endpoints: { connectTimeout: 'never' } });
  expect(await whoAnswers(pool, numbered(4))).toBe('bbbb');
  expect(pool.$stats().endpoints[0].state).toBe('connecting');
});

test('one worker at a time tries to reconnect, after waits that grow', async () => {
  const [a] = await startNodes('a');
  a.down();
  const endpoints = { reconnect: { backoff: 20, maxBackoff: '1h' } };
  await startPool([a], 'inline', { size: 3, endpoints });
  await a.until(({ arrivals }) => arrivals.length >= 7);
  const [fourth, ...later] = a.arrivals.slice(3, 7);
  const gaps = later.map((time, i) => time - (later[i - 1] ?? fourth));
  expect(gaps.map((gap, i) => gap >= 20 * 2 ** i)).toEqual([true, true, true]);
});

test('a server that turns some connections away keeps the others, and fills up later', async () => {
  const [a] = await startNodes('a');
  const { pool, downs } = await startPool([a], 'inline');
  a.maxConnections = 1;
  await pool.$resize(3);
  await a.until(({ arrivals }) => arrivals.length >= 7);
  expect(await whoAnswers(pool, numbered(5))).toBe('aaaaa');
  expect(await failureOf(pool.$worker(2).ask('pinned'))).toMatchObject(NO_ENDPOINT);
  a.up();
  await a.until(({ sockets }) => sockets.size === 3);
  expect([downs.length, pool.$stats().restarts]).toEqual([0, 0]);
});

test('one lost connection replaces the others, but lets a lease on one of them finish', async () => {
  const [a] = await startNodes('a');
  const { pool, ups } = await startPool([a], 'inline', { size: 2 });
  await pool.$use(async (link) => {
    const { connection } = await link.ask('begin');
    [...a.sockets][2 - connection].destroy();
    await ups.until(2);
    expect(await link.ask('commit')).toMatchObject({ connection });
  });
  await a.until(({ arrivals }) => arrivals.length === 4);
  const replies = await pool.$all.ask('all');
  expect(replies.map(({ value }) => value.connection).sort()).toEqual([3, 4]);
});

test('a crash is still a crash, and leaves the endpoint up', async () => {
  const { app, pool, downs } = await startPool(await startNodes('a'), 'thread');
  const crashes = record(app, 'crash');
  expect((await failureOf(pool.crash())).code).toBe('POOLGEN_WORKER_CRASHED');
  expect(await whoAnswers(pool, ['after'])).toBe('a');
  expect([crashes.length, pool.$stats().restarts, downs.length]).toEqual([1, 1, 0]);
});

test('idle reconnects do not put off shrinking, and demand connects again', async () => {
  const [a] = await startNodes('a');
  const size = { min: 0, max: 2, idleAfter: 100 };
  const { pool, downs } = await startPool([a], 'inline', {
    size,
    endpoints: { idleReconnect: 40 },
  });
  await a.until(({ arrivals, sockets }) => arrivals.length >= 3 && sockets.size === 0);
  await expect.poll(() => pool.$size, { timeout: 30_000 }).toBe(0);
  expect(await pool.ask('again')).toMatchObject({ connection: 4 });
  expect(downs).toEqual([]);
});

test('a hibernating worker keeps its state through an outage', async () => {
  const [a] = await startNodes('a');
  const { app, pool, ups } = poolOver([a], 'inline', { hibernateAfter: 20 });
  const hibernations = record(app, 'hibernate');
  await pool.ask('once');
  await hibernations.until(1);
  a.down();
  expect(await failureOf(pool.timesAsked())).toMatchObject(NO_ENDPOINT);
  a.up();
  await ups.until(2);
  expect(await pool.timesAsked()).toBe(1);
});

test('a pool stops while an endpoint is down, and tries it afresh on a restart', async () => {
  const [a, b] = await startNodes('ab');
  a.down();
  const endpoints = { reconnect: { backoff: '1h', maxBackoff: '1h' } };
  const { pool, downs } = await startPool([a, b], 'inline', { endpoints });
  await pool.$stop();
  await b.until(({ sockets }) => sockets.size === 0);
  expect(downs.map(({ endpoint }) => endpoint)).toEqual([a.url]);
  a.up();
  await pool.$restart();
  expect(await whoAnswers(pool, numbered(2))).toBe('ab');
});
