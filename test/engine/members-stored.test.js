// What the server holds for members: between nodes, between builds and between releases.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { failureOf, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { withClient } from './connecting.js';
import { onEachServer, until } from './fleet.js';
import { contentsOf, restore } from './stored-members.js';
import { numbers, Village } from './village.js';

const nextBuild = await loadFixture('members-next');
const sample = JSON.parse(readFileSync(new URL('stored-v4.json', import.meta.url), 'utf8'));

onEachServer((place) => {
  it('opens the stored sample', async () => {
    const village = new Village(place.server);
    const { logs, carts, tallies, shop } = village.caller().clients;
    // The first call with a key makes the tables.
    await logs.for('other').$cast.$delete();
    await restore(village.engine, sample[place.name]);
    await village.node();
    const log = logs.for('k'.repeat(200));
    expect(await log.read()).toEqual([new Date(0), 'first', 'second']);
    expect(await log.describe()).toBe(`${log.$id}/a title`);
    expect(await logs.$job('timer').runNow()).toBe(true);
    expect(await logs.$job('timer').result()).toBe(4);
    expect(await carts.for('user:42').fields()).toEqual({
      items: ['tea'],
      coupon: 'TEA',
      total: 3,
    });
    expect(await tallies.for('').count('tea', 1n)).toBe(3n);
    expect(await shop.of('Tally').for('é').count('tea', 1n)).toBe(8n);
    await village.untilNoted(2);
    expect(village.noted).toEqual(['one', 'two']);
  });

  it('opens a state after its class has gained and lost fields, and after a rollback', async () => {
    const village = new Village(place.server);
    const old = await village.node();
    await old.clients.carts.for('ada').add('tea', 3);
    await old.stop();

    const next = testApp(nextBuild, { engine: village.engine });
    await next.start({ serve: true });
    expect(await next.clients.carts.for('ada').bill()).toBe('tea: 3 EUR, note undefined');
    expect(await next.clients.carts.for('new').bill()).toBe(': 0 EUR, note new');
    await next.stop();

    const { carts } = (await village.node()).clients;
    expect(await carts.for('ada').fields()).toMatchObject({ coupon: 'TEA', currency: 'EUR' });
  });

  it('holds a key for the build that has its method', async () => {
    const village = new Village(place.server);
    const old = await village.node();
    const passedOver = record(old, 'failed');
    const next = testApp(nextBuild, { engine: village.engine });
    const bill = next.clients.carts.for('ada').bill();
    expect(await passedOver.until(1)).toMatchObject([{ method: 'bill', member: 'ada' }]);
    await old.clients.carts.for('ada').$cast.add('behind it', 1);
    await old.clients.carts.for('other').add('tea', 1);
    next.on('failed', () => {});
    await next.start({ serve: true });
    expect(await bill).toBe(': 0 EUR, note new');
  });

  it('keeps only the state of an idle member, and nothing of a deleted one', async () => {
    const village = new Village(place.server);
    const { logs } = (await village.node()).clients;
    const members = numbers(30).map((n) => logs.for(`log ${n}`));
    await Promise.all([...members, ...members].map((log) => log.add(1)));
    await members[1].remind('never', 3_600_000);
    await Promise.all(members.slice(1).map((log) => log.$delete()));
    await logs.$idle();
    const contents = await contentsOf(village.engine);
    const left =
      place.name === 'Redis'
        ? Object.keys(contents).filter((key) => /^logs:.*(log%|line|replies|-\w{7}$)/.test(key))
        : Object.values(contents).flatMap((rows) => rows.map((row) => row.key ?? row.name));
    expect(left.filter((name) => !/^bulk:|:poolgen:1:(removed|bulk):/.test(name))).toEqual([
      expect.stringMatching(/log%00200$/),
    ]);
  });

  it('keeps a bounded number of idle instances', async () => {
    const { tallies } = (await new Village(place.server).node()).clients;
    const count = place.name === 'Redis' ? 2600 : 2100;
    await Promise.all(numbers(count).map((n) => tallies.for(`${n}`).count('a', 1n)));
    await until(() => tallies.$stats().size === 2000);
    expect(await tallies.for('0').count('a', 1n)).toBe(2n);
  }, 120_000);

  it('runs a timer that came due with no node before the calls made after that', async () => {
    const village = new Village(place.server);
    const log = village.caller().clients.logs.for('a');
    await log.$cast.add('before');
    await log.$with({ delay: 30 }).$cast.add('timer');
    const due = Date.now() + 30;
    await until(() => Date.now() > due + 30);
    await log.$cast.add('after');
    await village.nodes(2);
    expect(await log.read()).toEqual(['before', 'timer', 'after']);
  });

  it('lists a failed call with its member, and retries it behind the others', async () => {
    const village = new Village(place.server);
    const app = await village.node();
    const [failed, { logs }] = [record(app, 'failed'), app.clients];
    village.answer = () => Promise.reject(new RangeError('not now'));
    await logs.for('a b').$cast.ask('retried');
    await logs.for('a b').add('next');
    expect(await failed.until(1)).toMatchObject([{ member: 'a b', args: ['retried'] }]);
    expect(await logs.$failed()).toMatchObject([
      { member: 'a b', method: 'ask', attempts: 1, error: { message: 'not now' } },
    ]);
    village.answer = () => {};
    await logs.$pause();
    await logs.for('a b').$cast.add('waiting');
    expect(await logs.$retry()).toBe(1);
    await logs.$resume();
    await logs.$idle();
    expect(await logs.for('a b').read()).toEqual(['next', 'waiting', 'retried']);
  });

  it('keeps no more finished calls than the engine is to', async () => {
    const village = new Village(place.server, { keepCompleted: 3, keepFailed: 2 });
    const { logs } = (await village.node()).clients;
    for (const n of numbers(6)) {
      await logs
        .for('a')
        .$with({ id: `${n}` })
        .step('fine');
      await failureOf(logs.for('a').step('fail'));
    }
    expect(await logs.$counts()).toMatchObject({ completed: 3, failed: 2 });
    expect(await logs.$job('5').result()).toBe(6);
  });

  if (place.name !== 'PostgreSQL') return;

  it('stores casts in a transaction in their order, and locks no key meanwhile', async () => {
    const village = new Village(place.server);
    const [app] = await village.nodes(2);
    const log = app.clients.logs.for('a');
    await withClient(place.server.url, async (transaction) => {
      const cast = log.$with({ transaction }).$cast;
      await transaction.query('BEGIN');
      await cast.add('rolled back');
      await transaction.query('ROLLBACK; BEGIN');
      for (const n of numbers(10)) await cast.add(n);
      expect(await log.add('meanwhile')).toBe(1);
      await transaction.query('COMMIT');
    });
    expect(await log.read()).toEqual(['meanwhile', ...numbers(10)]);
  });
});
