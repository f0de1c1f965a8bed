import { describe, expect, it } from 'vitest';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { codeOf, ISOLATIONS, openLab, range, tags, until } from './lab.js';
import { runScript } from './script.js';

const rooms = await loadFixture('rooms');
const orders = await loadFixture('orders');
const { done } = await orders.load('mail.js');
const perKey = (max, per) => ({ rateLimit: { max, per, perKey: true } });
const now = () => performance.timeOrigin + performance.now();

/** Casts that are still held back when a test ends fail with its app. */
function quiet(app) {
  app.on('failed', () => {});
  return app;
}

function open(isolation, options) {
  const opened = openLab(isolation, options);
  quiet(opened.app);
  return opened;
}

/** A start can be late under load, but never early. Clocks of processes differ a little. */
function earlyStarts(starts, before, { max, per }) {
  return starts.sort().filter((time, index) => time - before < Math.floor(index / max) * per - 5);
}

describe.for(ISOLATIONS)('rateLimit.perKey, on %s', (isolation) => {
  it('starts no more of a key than the limit allows, whatever the priorities', async () => {
    const options = { size: 2, concurrency: 2, ...perKey(3, 40) };
    const { lab } = open(isolation, options);
    await lab.$with({ key: 'warm' }).now();
    const before = now();
    const call = (key, n) => lab.$with({ key, priority: ['low', 'normal', 'high'][n % 3] }).now();
    const keys = ['a', 'b'].map((key) => Promise.all(range(10).map((n) => call(key, n))));
    for (const starts of await Promise.all(keys)) {
      expect(earlyStarts(starts, before, options.rateLimit)).toEqual([]);
    }
  });

  it.for(['available', 'hash', 'round-robin'])(
    'lets other keys pass a limited one on the only worker, under %s',
    async (mode) => {
      const { lab, journal } = open(isolation, { mode, ...perKey(2, '1h') });
      for (const tag of ['a', 'a', 'a', 'a', 'b', 'b', 'b']) await lab.$cast.act(tag);
      await lab.act('c');
      await until(() => expect(lab.$stats()).toMatchObject({ completed: 5, queued: 3 }));
      expect(journal.jobs.sort()).toEqual(['a', 'a', 'b', 'b', 'c']);
      expect(await lab.$clear()).toBe(3);
    },
  );

  it("takes the key from $with, else from the job's path, else from the first argument", async () => {
    const jobs = { place: { key: 'order.customer' } };
    const { lab, journal } = open(isolation, { jobs, ...perKey(1, '1h') });
    await lab.act('ann');
    await lab.$cast.place('held', { customer: 'ann' });
    await lab.$with({ key: 'ann' }).$cast.act('held');
    await lab.place('ann', { customer: 'bob' });
    await lab.$with({ key: 'cy' }).act('ann');
    expect(journal.jobs).toEqual(['ann', 'bob ann', 'ann']);
  });

  it('counts a retry as a start', async () => {
    const { lab, journal } = open(isolation, perKey(2, '1h'));
    await lab.$with({ retry: { attempts: 5, backoff: 0 } }).$cast.act('a', 'throw');
    await until(() => expect(lab.$stats()).toMatchObject({ retried: 2, queued: 1 }));
    await lab.act('b');
    expect(journal.jobs).toEqual(['a', 'a', 'b']);
  });

  it('counts the calls that name their worker, and keeps them in order', async () => {
    const options = perKey(2, 20);
    const { lab, journal } = open(isolation, { jobs: { place: { key: 'order' } }, ...options });
    const order = { customer: 'ann' };
    await Promise.all(tags('', 9).map((note) => lab.$worker(0).place(note, order)));
    expect(journal.jobs).toEqual(tags('ann ', 9));

    const before = now();
    const starts = await Promise.all([
      ...range(3).map(() => lab.$worker(0).now()),
      ...range(3).map(async () => (await lab.$all.now())[0].value),
      ...range(3).map(() => lab.$use((worker) => worker.now())),
    ]);
    expect(earlyStarts(starts, before, options.rateLimit)).toEqual([]);
  });

  it('limits the keys of a pool whose router orders none', async () => {
    const options = { size: 2, mode: () => 0, ...perKey(2, 20) };
    const { lab } = open(isolation, options);
    const before = now();
    const starts = await Promise.all(range(9).map(() => lab.now()));
    expect(earlyStarts(starts, before, options.rateLimit)).toEqual([]);
  });

  it('goes on with a key whose waiting job is aborted', async () => {
    const { lab, journal } = open(isolation, perKey(1, 100));
    const keyed = lab.$with({ key: 'a' });
    const controller = new AbortController();
    await keyed.act('first');
    const aborted = keyed.$with({ signal: controller.signal }).act('aborted');
    const last = keyed.act('last');
    controller.abort(new Error('no longer'));
    await expect(aborted).rejects.toThrow('no longer');
    await last;
    expect(journal.jobs.filter((tag) => tag !== 'aborted')).toEqual(['first', 'last']);
  });

  it('counts a limited job against queue.max, although a worker is free', async () => {
    const queue = { max: 1, whenFull: 'reject' };
    const { lab } = open(isolation, { queue, ...perKey(1, '1h') });
    for (const tag of ['a', 'b']) await lab.act(tag);
    await lab.$cast.act('a');
    await lab.act('c');
    expect(await codeOf(lab.act('b'))).toBe('POOLGEN_QUEUE_FULL');
  });

  it("counts a factory's members apart, and a group's call for the member that takes it", async () => {
    const factories = { rooms: perKey(2, '1h') };
    const hub = quiet(testApp(rooms, { isolation, factories })).clients.rooms;
    const [one, other] = await Promise.all(['a', 'b'].map((title) => hub.start('all', { title })));
    for (const text of ['1', '2']) await one.say(text);
    await one.$cast.say('3');
    expect(await other.say('1')).toBe(1);
    expect(await hub.group('all').describe()).toBe('b: 1');
    await hub.group('all').$cast.describe();
    expect(await hub.$clear()).toBe(2);
  });

  it('keeps the count of a named member that is stopped, for the next one', async () => {
    const factories = { rooms: perKey(1, '1h') };
    const hub = quiet(testApp(rooms, { isolation, factories })).clients.rooms;
    const room = (key) => hub.for(key, { title: key });
    await room('a').say('1');
    await room('a').$stop();
    await room('a').$cast.say('2');
    expect(await room('b').say('1')).toBe(1);
    expect(await hub.$clear()).toBe(1);
  });

  it("keeps a limited member's calls in order, and wakes it for them", async () => {
    const factories = { rooms: { hibernateAfter: 1, ...perKey(2, 30) } };
    const hub = quiet(testApp(rooms, { isolation, factories })).clients.rooms;
    const room = await hub.start('all', { title: 'a' });
    expect(await Promise.all(range(7).map(() => room.say('')))).toEqual([1, 2, 3, 4, 5, 6, 7]);
  });
});

it('forgets a key once its starts have left the window', async () => {
  const body = `
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    const callEach = async (from) => {
      for (let key = from; key < from + 20_000; key++) await lab.echo(key);
      await new Promise((resolve) => setTimeout(resolve, 50));
    };
    await callEach(0);
    const before = heap();
    await callEach(20_000);
    console.log((heap() - before) / 20_000);`;
  const options = perKey(1, 5);
  expect(Number(await runScript('inline', body, { options, flags: ['--expose-gc'] }))).toBeLessThan(
    20,
  );
});

describe('a distributed pool with no engine', () => {
  it("keeps a key's order across priorities, as a local pool does not", async () => {
    const order = async (distributed) => {
      const pools = { mail: { distributed } };
      const { mail } = testApp(orders, { engine: '', pools }).clients;
      done.length = 0;
      mail.$pause();
      const calls = ['normal', 'low', 'max', 'high'].map((priority) =>
        mail.$with({ key: 'a', priority }).send(priority),
      );
      mail.$resume();
      await Promise.all(calls);
      return done.join(' ');
    };
    expect(await order(true)).toBe('normal low max high');
    expect(await order(false)).toBe('max high normal low');
  });
});
