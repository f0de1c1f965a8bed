import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS, record, testApp } from '../../support/apps.js';
import { fixture, gate, numbered, poolOver, startNodes, startPool, whoAnswers } from './cluster.js';

const discovering = (discover, more) => ({ endpoints: { discover, discoverEvery: 10, ...more } });
const urlsOf = (...nodes) => nodes.map(({ url }) => url);

describe.each(ISOLATIONS)('%s', (isolation) => {
  test('a node joins and another leaves, with no job lost or run twice', async () => {
    const [a, b] = await startNodes('ab');
    let members = [a];
    const options = discovering(() => urlsOf(...members));
    const { pool, ups, downs } = poolOver([], isolation, options);
    const release = a.hold('held');
    const held = pool.ask('held');
    const queued = whoAnswers(pool, numbered(50));
    await a.until(({ requests }) => requests.length === 1);

    members = [b];
    expect(await queued).toBe('b'.repeat(50));
    expect(b.requests).toEqual(numbered(50));
    release();
    expect(await held).toMatchObject({ node: 'a' });
    await a.until(({ sockets }) => sockets.size === 0);
    expect(ups.map(({ endpoint }) => endpoint)).toEqual(urlsOf(a, b));
    expect(downs.map(({ endpoint }) => endpoint)).toEqual(urlsOf(a));
    expect(pool.$stats()).toMatchObject({ size: 1, endpoints: [{ endpoint: b.url }] });
  });
});

test('discover is named in the declaration, and the first call waits for it', async () => {
  const [a] = await startNodes('a');
  (await fixture.load('peers.js')).peers.push(a.url);
  const { found } = testApp(fixture).clients;
  expect(await found.$all.ask('first')).toMatchObject([{ value: { node: 'a' } }]);
});

test('a lease outlasts its node leaving, and the node can come back meanwhile', async () => {
  const [a, b] = await startNodes('ab');
  let members = [a];
  const options = discovering(() => urlsOf(...members), { balance: 'priority' });
  const { pool, ups } = await startPool([], 'inline', options);
  await pool.$use(async (link) => {
    members = [b];
    await ups.until(2);
    members = [a, b];
    await ups.until(3);
    expect(await link.ask('commit')).toMatchObject({ node: 'a', connection: 1 });
    expect(await pool.ask('other')).toMatchObject({ node: 'a', connection: 2 });
  });
  await a.until(({ sockets }) => sockets.size === 1);
});

test('under hash, a node that joins takes only its own share of the keys', async () => {
  const nodes = await startNodes('abcd');
  let members = nodes.slice(0, 3);
  const options = discovering(() => urlsOf(...members), { balance: 'hash' });
  const { pool, ups } = await startPool([], 'inline', options);
  const before = await whoAnswers(pool, numbered(1000));
  members = nodes.toReversed();
  await ups.until(4);
  const moved = [...(await whoAnswers(pool, numbered(1000)))].filter((to, i) => to !== before[i]);
  expect(new Set(moved)).toEqual(new Set('d'));
  expect(Math.abs(moved.length - 250)).toBeLessThan(80);
});

test('the list serves until discover answers, so discover may ask the pool itself', async () => {
  const [a, b] = await startNodes('ab');
  a.answer = b.answer = () => ({ peers: [b.url] });
  const discover = async () => (await pool.ask('peers')).peers;
  const { pool } = poolOver([a], 'inline', discovering(discover, { discoverEvery: 'never' }));
  await pool.$restart();
  expect(a.requests).toEqual(['peers']);
  expect(await whoAnswers(pool, numbered(2))).toBe('bb');
});

test('an empty answer leaves the list, or else no endpoint', async () => {
  const options = discovering(() => []);
  const listed = await startPool(await startNodes('a'), 'inline', options);
  expect(await whoAnswers(listed.pool, ['anyone'])).toBe('a');
  expect(await failureOf(poolOver([], 'inline', options).pool.ask('anyone'))).toMatchObject({
    code: 'POOLGEN_NO_ENDPOINT',
    message: 'nodes has discovered no endpoint',
  });
});

test.each([
  ['throws', () => Promise.reject(new Error('registry is down')), 'registry is down'],
  ['returns no list', () => [8080], 'discover must return an array of strings'],
  ['hangs', () => gate().opened, 'discover took over 300 ms'],
])('when discover %s, that is reported and it is asked again', async (_, fail, cause) => {
  const [a] = await startNodes('a');
  let discover = fail;
  const options = discovering(() => discover(), { connectTimeout: 300 });
  const { app, pool, ups } = poolOver([], 'inline', options);
  const failures = record(app, 'failed');
  expect(await failureOf(pool.ask('early'))).toMatchObject({
    code: 'POOLGEN_NO_ENDPOINT',
    message: expect.stringContaining(cause),
  });
  discover = () => [a.url];
  await ups.until(1);

  discover = fail;
  await failures.until(failures.length + 1);
  expect(failures.at(-1)).toMatchObject({ name: 'nodes', method: 'discover' });
  expect(await whoAnswers(pool, ['still there'])).toBe('a');
});

test('an answer that comes after the stop connects nothing', async () => {
  const [a, b] = await startNodes('ab');
  const { opened, open } = gate();
  const { pool } = poolOver(
    [a],
    'inline',
    discovering(() => opened),
  );
  await pool.ask('first');
  await pool.$stop();
  open([b.url]);
  await new Promise(setImmediate);
  expect(pool.$stats().endpoints.map(({ endpoint }) => endpoint)).toEqual([a.url]);
});
