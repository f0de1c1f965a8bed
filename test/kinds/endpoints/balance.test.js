import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS, testApp } from '../../support/apps.js';
import { fixture, numbered, poolOver, startNodes, startPool, whoAnswers } from './cluster.js';

describe.each(ISOLATIONS)('%s', (isolation) => {
  test('size is per endpoint, and round-robin takes them in turn', async () => {
    const nodes = await startNodes('ab');
    const { pool, ups } = await startPool(nodes, isolation, { size: 2 });
    expect(nodes.map((node) => node.sockets.size)).toEqual([2, 2]);
    expect(ups.map(({ endpoint }) => endpoint).sort()).toEqual(nodes.map(({ url }) => url).sort());
    expect(await whoAnswers(pool, numbered(6))).toBe('ababab');
    expect((await pool.$all.ask('all')).map(({ value }) => value.node).join('')).toBe('aabb');
    expect(await pool.$worker(2).ask('one')).toMatchObject({ node: 'b' });
    expect(pool.$stats()).toMatchObject({
      size: 4,
      endpoints: nodes.map(({ url }) => ({ endpoint: url, state: 'up' })),
    });

    await pool.$resize(1);
    await Promise.all(nodes.map((node) => node.until(({ sockets }) => sockets.size === 1)));
    expect(pool.$size).toBe(2);
  });

  test('priority uses the first endpoint that is up', async () => {
    const [a, b] = await startNodes('ab');
    const endpoints = { balance: 'priority' };
    const { pool, ups, downs } = await startPool([a, b], isolation, { endpoints });
    expect(await whoAnswers(pool, numbered(3))).toBe('aaa');
    a.down();
    await downs.until(1);
    expect(await whoAnswers(pool, numbered(3))).toBe('bbb');
    a.up();
    await ups.until(3);
    expect(await whoAnswers(pool, numbered(3))).toBe('aaa');
  });

  test('hash moves only the keys of an endpoint that goes, and moves them back', async () => {
    const [a, b, c] = await startNodes('abc');
    const endpoints = { balance: 'hash' };
    const { pool, ups, downs } = await startPool([a, b, c], isolation, { endpoints });
    const keys = numbered(600);
    const before = await whoAnswers(pool, keys);
    for (const name of 'abc') expect(before.split(name).length).toBeGreaterThan(130);

    b.down();
    await downs.until(1);
    const during = await whoAnswers(pool, keys);
    const moves = new Set([...before].map((from, i) => from + during[i]));
    expect([...moves].sort()).toEqual(['aa', 'ba', 'bc', 'cc']);

    b.up();
    await ups.until(4);
    expect(await whoAnswers(pool, keys)).toBe(before);
  });

  test('a lease and a stream each stay on one connection', async () => {
    const { pool } = await startPool(await startNodes('ab'), isolation, { size: 2 });
    const placesOf = (replies) => new Set(replies.map((reply) => reply.node + reply.connection));
    const others = whoAnswers(pool, numbered(50));
    const leased = await pool.$use(async (link) => {
      const replies = [await link.ask('begin')];
      for await (const page of link.pages(5)) replies.push(page);
      return [...replies, await link.ask('commit')];
    });
    const pages = [];
    for await (const page of pool.pages(20)) pages.push(page);
    expect([leased.length, placesOf(leased).size]).toEqual([7, 1]);
    expect([pages.length, placesOf(pages).size]).toEqual([20, 1]);
    await others;
  });

  test('a retry prefers an endpoint that it has not tried', async () => {
    const nodes = await startNodes('abc');
    const tried = [];
    for (const node of nodes) node.answer = () => tried.push(node.name) < 5 && { error: 'busy' };
    const options = { retry: { attempts: 5 }, endpoints: { balance: 'priority' } };
    const { pool } = await startPool(nodes, isolation, options);
    await pool.ask('anyone');
    expect(tried.join('')).toBe('abcab');
  });

  test('onError changes the arguments of the next attempt', async () => {
    const nodes = await startNodes('ab');
    nodes[0].answer = () => ({ error: 'too few replicas' });
    const { pool } = await startPool(nodes, isolation, { retry: { attempts: 2 } });
    expect(await pool.read('key', 'quorum')).toMatchObject({ node: 'b', request: 'key one' });
    expect(nodes[0].requests).toEqual(['key quorum']);
  });
});

test('random uses every endpoint, and passes over one that is busy', async () => {
  const [a, b] = await startNodes('ab');
  const { pool } = await startPool([a, b], 'inline', { endpoints: { balance: 'random' } });
  const oneByOne = async (count) => {
    let names = '';
    for (const request of numbered(count)) names += (await pool.ask(request)).node;
    return names;
  };
  expect(await oneByOne(200)).toMatch(/(?=.*aab)(?=.*bba)/);
  await pool.$use(async (link) => {
    const { node } = await link.ask('held');
    expect(await oneByOne(20)).not.toContain(node);
  });
});

test('under hash, a lease follows its key, and leases with none do not wait for each other', async () => {
  const { pool } = await startPool(await startNodes('abc'), 'inline', {
    endpoints: { balance: 'hash' },
  });
  for (const key of numbered(10)) {
    const leased = await pool.$with({ key }).$use((link) => link.ask('leased'));
    expect(leased.node).toBe((await pool.ask(key)).node);
  }
  const leases = await Promise.all([pool.$checkout(), pool.$checkout(), pool.$checkout()]);
  const replies = await Promise.all(leases.map((link) => link.ask('leased')));
  expect(replies.map(({ node }) => node).sort()).toEqual(['a', 'b', 'c']);
});

test('with one endpoint, a retry goes to another of its workers', async () => {
  const [a] = await startNodes('a');
  a.answer = () => a.requests.length === 2 && { error: 'busy' };
  const { pool } = await startPool([a], 'inline', { size: 2, retry: { attempts: 2 } });
  const first = await pool.ask('succeeds');
  expect((await pool.ask('fails once')).connection).not.toBe(first.connection);
});

test('a list that comes from a variable is split at commas, and repeats count once', async () => {
  const [a, b] = await startNodes('ab');
  process.env.CLUSTER_NODES = `${a.url}, ${b.url},${a.url}`;
  const { nodes } = testApp(fixture, { isolation: 'inline' }).clients;
  const answers = whoAnswers(nodes, numbered(4));
  delete process.env.CLUSTER_NODES;
  expect(await answers).toBe('abab');
});

test('an empty list is refused', async () => {
  expect(await failureOf(poolOver([], 'inline').pool.ask('anyone'))).toMatchObject({
    code: 'POOLGEN_BAD_CONFIG',
    message: expect.stringContaining('endpoints.list is empty'),
  });
});

test('createApp refuses endpoints for a pool that was built without them', () => {
  const pools = { plain: { endpoints: { list: ['tcp://127.0.0.1:1'] } } };
  expect(() => fixture.createApp({ pools })).toThrow(/plain: endpoints .* Declare it on the pool/);
});
