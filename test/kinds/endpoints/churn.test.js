import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ISOLATIONS } from '../../support/apps.js';
import { poolOver, startNodes } from './cluster.js';

// `CHURN_SEEDS=100` makes it a long run.
const SEEDS = Array.from({ length: Number(process.env.CHURN_SEEDS ?? 1) }, (_, i) => i + 1);
const BALANCES = ['random', 'round-robin', 'priority', 'hash'];

/** Park and Miller's generator, as a function that picks one of its arguments. */
function chooser(seed) {
  let state = seed * 7919;
  return (...choices) => choices[(state = (state * 48271) % 2147483647) % choices.length];
}

test.each(SEEDS.flatMap((seed) => ISOLATIONS.map((isolation) => [isolation, seed])))(
  'every call settles, and none runs twice, while the cluster churns (%s, seed %i)',
  async (isolation, seed) => {
    const choose = chooser(seed + 1000 * ISOLATIONS.indexOf(isolation));
    const nodes = await startNodes('abc');
    let members = nodes;
    const discover = () => members.map(({ url }) => url);
    const endpoints = { discover, discoverEvery: 5, balance: choose(...BALANCES) };
    const { pool } = poolOver([], isolation, { endpoints, concurrency: choose(1, 3) });

    let asked = 0;
    const ask = (client) => client.ask(`request ${asked++}`);
    const calls = [];
    const changes = [
      () => choose(...nodes).down(),
      () => choose(...nodes).up(),
      () => nodes.forEach((node) => node.up()),
      () => [...choose(...nodes).sockets][0]?.destroy(),
      () => (choose(...nodes).maxConnections = 1),
      () => (members = nodes.filter(() => choose(true, true, false))),
      () => pool.$resize(choose(1, 2, { min: 0, max: 2, idleAfter: 5 })),
      () => pool.$restart(),
    ];
    for (let round = 0; round < (isolation === 'inline' ? 150 : 10); round++) {
      const change = choose(...changes)();
      const first = ask(pool);
      const leased = pool.$use(async (link) => [await ask(link), await ask(link)]);
      const others = [ask(pool), ask(pool.$worker(0)), pool.$all.ask('all'), leased];
      calls.push(Promise.allSettled([change, first, ...others]));
      // With no endpoint up, calls fail at once, and reconnects need time to pass.
      await first.catch(() => setTimeout(5));
    }
    const outcomes = (await Promise.all(calls)).flat();
    const reasons = outcomes.flatMap(({ reason }) =>
      reason ? [`${reason.code} ${reason.message}`] : [],
    );
    expect(reasons.filter((reason) => !/NO_ENDPOINT|No connection/.test(reason))).toEqual([]);
    const requests = nodes.flatMap((node) => node.requests).filter((request) => request !== 'all');
    expect(new Set(requests).size).toBe(requests.length);

    members = nodes;
    for (const node of nodes) node.up();
    const states = () => pool.$stats().endpoints.map(({ state }) => state);
    await expect.poll(states, { timeout: 30_000 }).toEqual(['up', 'up', 'up']);
    await pool.$stop();
    expect(pool.$stats()).toMatchObject({ queued: 0, running: 0, restarts: 0 });
    await Promise.all(nodes.map((node) => node.until(({ sockets }) => sockets.size === 0)));
  },
);
