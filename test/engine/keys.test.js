// Keys on a distributed pool, with an engine and without.
import { expect, it } from 'vitest';
import { failureOf } from '../support/apps.js';
import { gate, until } from './fleet.js';
import { everywhere, numbers, Village } from './village.js';

everywhere((place) => {
  it('runs one call of a key at a time over all nodes, in order, through retries', async () => {
    const village = new Village(place.server);
    const [app] = await village.nodes(3, { orders: { retry: { attempts: 2, backoff: 2 } } });
    const [running, overlaps] = [new Set(), []];
    village.answer = async ({ what, detail: { key, attempt } }) => {
      if (running.has(key)) overlaps.push(what);
      running.add(key);
      await new Promise((resolve) => setImmediate(resolve));
      running.delete(key);
      if (what % 17 === 0 && attempt === 1) throw new Error('again');
    };
    await Promise.all(numbers(400).map((n) => app.clients.orders.ask(`key ${n % 4}`, `${n}`)));
    expect(overlaps).toEqual([]);
    for (const key of numbers(4)) {
      const own = numbers(100).map((n) => 4 * n + key);
      expect(village.noted.map(Number).filter((n) => n % 4 === key)).toEqual(
        own.flatMap((n) => (n % 17 === 0 ? [n, n] : [n])),
      );
    }
  });

  it('lets every other key past a busy one, wherever the key comes from', async () => {
    const village = new Village(place.server);
    const { orders } = (await village.node()).clients;
    const held = gate();
    village.answer = ({ what }) => (what === 'first' ? held : what);
    const same = [
      orders.ask('ada', 'first'),
      orders.ship('by path', { customer: 'ada' }),
      orders.$with({ key: 'ada' }).ask('other', 'by $with'),
    ];
    const others = [...numbers(20), '1', { id: 1 }, null];
    await Promise.all(others.map((key) => orders.ask(key, 'other')));
    expect(village.noted.toSorted()).toEqual(['first', ...others.map(() => 'other')]);
    held.open();
    await Promise.all(same);
    expect(village.noted.slice(-2)).toEqual(['by path', 'by $with']);
  });

  it('holds a key until an aborted call has wound down', async () => {
    const village = new Village(place.server);
    const [app] = await village.nodes(2, { orders: { grace: 'never' } });
    const { orders } = app.clients;
    const held = gate();
    village.answer = ({ what }) => (what === 'first' ? held : what);
    await orders.$with({ id: 'first' }).$cast.ask('a', 'first');
    await village.untilNoted(1);
    const second = orders.ask('a', 'second');
    await orders.$job('first').cancel();
    await until(() => village.notes[0].node.clients.orders.$stats().failed === 1);
    await orders.ask('b', 'other');
    expect(village.noted).toEqual(['first', 'other']);
    held.open();
    expect(await second).toBe('second');
  });

  it('rejects a call that waits for its own key', async () => {
    const { orders } = (await new Village(place.server).node()).clients;
    expect((await failureOf(orders.nest('a'))).code).toBe('POOLGEN_NO_WORKER_FREE');
  });

  it('counts each key apart under rateLimit.perKey, over all nodes', async () => {
    const village = new Village(place.server);
    const rateLimit = { max: 2, per: '1h', perKey: true };
    const [app] = await village.nodes(2, { orders: { rateLimit }, logs: { rateLimit } });
    const { orders, logs } = app.clients;
    for (const n of numbers(3)) {
      await orders.$cast.ask('a', `order ${n}`);
      await logs.for('a').$cast.ask(`log ${n}`);
    }
    await village.untilNoted(4);
    await Promise.all([orders.ask('b', 'order b'), logs.for('b').ask('log b')]);
    for (const client of [orders, logs]) {
      await until(async () => (await client.$counts()).running === 0);
    }
    expect(village.noted.sort().join()).toBe('log 0,log 1,log b,order 0,order 1,order b');
    app.on('failed', () => {});
  });

  it('lets a limited key go on once its window has passed', async () => {
    const village = new Village(place.server);
    const [app] = await village.nodes(2, {
      orders: { rateLimit: { max: 2, per: 150, perKey: true } },
    });
    const began = Date.now();
    await Promise.all(numbers(5).map((n) => app.clients.orders.ask('a', `${n}`)));
    expect(village.noted).toEqual(['0', '1', '2', '3', '4']);
    expect(village.notes[4].detail.at - began).toBeGreaterThanOrEqual(300);
  });
});
