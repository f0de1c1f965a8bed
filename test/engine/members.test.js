// What a distributed factory promises, with an engine and without.
import { describe, expect, it } from 'vitest';
import { failureOf, ISOLATIONS, record } from '../support/apps.js';
import { gate, until } from './fleet.js';
import { everywhere, numbers, Village, warmUp } from './village.js';

everywhere((place) => {
  async function open(options) {
    const village = new Village(place.server);
    const app = await village.node(options);
    return { village, app, ...app.clients };
  }

  describe.each(ISOLATIONS)('on %s', (isolation) => {
    it('keeps one state for each key, and each caller’s order', async () => {
      const village = new Village(place.server);
      const nodes = await village.nodes(2, { logs: { isolation } });
      const calls = numbers(30).flatMap((n) =>
        nodes.map((app, caller) => app.clients.logs.for(`log ${n % 3}`).add([caller, n])),
      );
      expect((await Promise.all(calls)).sort((a, b) => a - b)).toEqual(
        numbers(60).map((n) => Math.floor(n / 3) + 1),
      );
      const lines = await nodes[1].clients.logs.for('log 1').read();
      for (const caller of [0, 1]) {
        const own = lines.filter(([by]) => by === caller).map(([, n]) => n);
        expect(own).toEqual(numbers(10).map((n) => 3 * n + 1));
      }
    });

    it('leaves the state as it was after a failed attempt, and holds the order through retries', async () => {
      const { village, logs } = await open({
        logs: { isolation, retry: { attempts: 3, backoff: 5 } },
      });
      village.answer = ({ what, detail }) => {
        if (what === 'never' || (what === 'third' && detail.attempt < 3))
          throw new RangeError(what);
      };
      const log = logs.for('a');
      const outcomes = await Promise.allSettled(['first', 'third', 'never', 'last'].map(log.ask));
      expect(outcomes.map(({ value, reason }) => value ?? reason.message)).toEqual([
        1,
        2,
        'never',
        3,
      ]);
      expect(village.noted.join()).toBe('first,third,third,third,never,never,never,last');
      expect(await log.read()).toEqual(['first', 'third', 'last']);
    });

    it('fails a call whose state is too large, and keeps the old state', async () => {
      const { logs } = await open({ logs: { isolation, limits: { maxBytes: 2000 } } });
      const log = logs.for('a');
      await log.add('x'.repeat(1200));
      const error = await failureOf(log.add('y'.repeat(1200)));
      expect([error.code, error.message]).toEqual([
        'POOLGEN_TOO_LARGE',
        expect.stringMatching(/state/),
      ]);
      expect(await log.add('z')).toBe(2);
    });

    it('calls other members, sets its own timers, and cannot wait for itself', async () => {
      const { logs } = await open({ logs: { isolation } });
      expect(await logs.for('a').tell('b', 'hello')).toBe(1);
      expect((await failureOf(logs.for('a').tell('a', 'me'))).code).toBe('POOLGEN_NO_WORKER_FREE');
      await logs.for('a').remind('later', 20);
      await logs.$idle();
      expect(await logs.for('a').read()).toEqual(['later']);
    });

    it('drops an idle instance, and starts the next from the state', async () => {
      const { app, logs } = await open({ logs: { isolation, hibernateAfter: 5 } });
      const [slept, woke] = [record(app, 'hibernate'), record(app, 'wake')];
      await logs.for('a', { title: 'first' }).add(1);
      expect(await slept.until(1)).toMatchObject([{ name: 'logs', member: 'a' }]);
      expect(logs.$stats().workers).toEqual([]);
      expect(await logs.for('a', { title: 'second' }).describe()).toBe('a/first');
      expect(await woke.until(1)).toMatchObject([{ member: 'a' }]);
    });
  });

  it('survives the death of its thread, and a timeout', async () => {
    const { village, logs } = await open({ logs: { isolation: 'thread', grace: 0 } });
    const log = logs.for('a');
    await log.add('kept');
    const crashed = failureOf(log.crash());
    village.answer = () => gate();
    const late = failureOf(log.$with({ timeout: 30 }).ask('late'));
    expect(await log.read()).toEqual(['kept']);
    expect([(await crashed).code, (await late).code]).toEqual([
      'POOLGEN_WORKER_CRASHED',
      'POOLGEN_TIMEOUT',
    ]);
  });

  it('takes any text for a key, and nothing else', async () => {
    const { logs } = await open();
    const long = 'k'.repeat(5000);
    const keys = [
      '',
      ' ',
      '__proto__',
      'a/b',
      'a%002fb',
      '{a}',
      '\0',
      '\ud800',
      '\ufffd',
      '#',
      long,
      `${long}!`,
    ];
    expect(await Promise.all(keys.map((key) => logs.for(key).add(key)))).toEqual(keys.map(() => 1));
    expect(await Promise.all(keys.map((key) => logs.for(key).describe()))).toEqual(
      keys.map((key) => `${key}/`),
    );
    expect(logs.for(long).$id).toBe(long);
    expect(() => logs.for(42)).toThrow(/needs text as its key, but got number/);
    expect(() => logs.for('a').$with({ key: 'b' })).toThrow(/cannot set another/);
    expect(() => logs.start).toThrow(/is distributed/);
  });

  it('keeps the keys of several classes apart, also when a worker calls them', async () => {
    const { shop } = await open();
    const [cart, tally, clerk] = ['Cart', 'Tally', 'Clerk'].map((name) => shop.of(name).for('ada'));
    await Promise.all([cart.add('tea', 2), tally.count('visits', 5n)]);
    expect(await clerk.add('ada')).toBe(1);
    expect(await cart.fields()).toMatchObject({ items: ['tea', 'bag'], total: 3 });
    expect(await tally.count('visits', 1n)).toBe(1n);
    await cart.$with({ delay: '1h', id: 'later' }).$cast.add('milk', 1);
    expect(await shop.$jobs({ state: 'delayed' })).toMatchObject([
      { method: 'add', member: 'ada', memberClass: 'Cart' },
    ]);
    await shop.$job('later').cancel();
    expect([cart.$id, cart.$class, cart.count]).toEqual(['ada', 'Cart', undefined]);
    expect(() => shop.of('Till')).toThrow('shop has no class Till');
  });

  it('shares no object with its callers', async () => {
    const { logs } = await open();
    const [log, line] = [logs.for('a'), { n: 1 }];
    await log.add(line);
    line.n = 2;
    (await log.read()).push('outside');
    expect(await log.read()).toEqual([{ n: 1 }]);
  });

  it('saves what onHibernate returns, and wakes only fresh instances', async () => {
    const { tallies } = await open();
    const tally = tallies.for('a');
    await tally.count('tea', 2n);
    await failureOf(tally.count('tea', -1n));
    expect(await tally.count('tea', 3n)).toBe(5n);
  });

  it('fails the call whose member cannot start, and lets the next one try', async () => {
    const { logs } = await open();
    const broken = failureOf(logs.for('a', { title: 'broken' }).add(1));
    expect(await logs.for('a', { title: 'sound' }).describe()).toBe('a/sound');
    expect(await broken).toMatchObject({
      code: 'POOLGEN_START_FAILED',
      cause: { message: 'no such title' },
    });
  });

  it('lets a timer join the order when it is due, and hold up nothing before', async () => {
    const { village, logs } = await open();
    const [log, held] = [logs.for('a'), gate()];
    village.answer = () => held;
    await log.$with({ delay: '1h', id: 'far' }).$cast.add('far');
    const first = log.ask('first');
    await village.untilNoted(1);
    const at = Date.now() + 100;
    for (const id of ['z', 'y', 'x']) await log.$with({ at, id }).$cast.add(id);
    await until(() => Date.now() > at + 50);
    const last = log.add('last');
    held.open();
    await Promise.all([first, last]);
    await until(async () => (await logs.$counts()).running === 0);
    expect(await logs.$counts()).toMatchObject({ queued: 0, delayed: 1 });
    expect(await logs.$job('far').runNow()).toBe(true);
    expect(await logs.$job('far').result()).toBe(6);
    expect(await log.read()).toEqual(['first', 'z', 'y', 'x', 'last', 'far']);
  });

  it('deletes the state in its turn, with the timers that were set before', async () => {
    const { app, logs } = await open();
    const failed = record(app, 'failed');
    const log = logs.for('a', { title: 'old' });
    await log.$with({ delay: '1h' }).$cast.add('before');
    const calls = [log.add(1), log.$delete(), logs.for('a').describe()];
    await log.$with({ delay: '1h', id: 'after' }).$cast.add('after');
    expect(await Promise.all(calls)).toEqual([1, undefined, 'a/']);
    expect((await logs.$jobs({ state: 'delayed' })).map(({ id }) => id)).toEqual(['after']);
    await logs.$job('after').cancel();

    await log.add(2);
    await log.$with({ delay: 10 }).$cast.$delete();
    await logs.$idle();
    expect(await log.read()).toEqual([]);
    await logs.for('never used').$delete();
    expect([...failed]).toEqual([]);
  });

  it('deletes timers that come due while it waits, and those that earlier calls set', async () => {
    const { app, village, logs } = await open();
    const [log, held, failed] = [logs.for('a'), gate(), record(app, 'failed')];
    village.answer = () => held;
    await logs.$pause();
    const at = Date.now() + 300;
    await log.$with({ at, id: 'due' }).$cast.add('due');
    const calls = [log.ask('first'), log.remind('own', 3_600_000), log.$delete()];
    await until(async () => (await logs.$counts()).queued >= 3);
    expect((await logs.$jobs()).find(({ method }) => method === '$delete').member).toBe('a');
    await logs.$resume();
    await until(() => Date.now() > at + 20);
    held.open();
    await Promise.all(calls);
    await logs.$idle();
    expect([await log.read(), [...failed]]).toEqual([[], []]);
  });

  it('frees the key at the deadline of a cast that is in its backoff', async () => {
    const { app, logs } = await open({ logs: { retry: { attempts: 2, backoff: '1h' } } });
    const failed = record(app, 'failed');
    await logs.for('a').$with({ deadline: 300 }).$cast.step('fail');
    expect(await logs.for('a').read()).toEqual([]);
    expect(await failed.until(1)).toMatchObject([{ error: { code: 'POOLGEN_DEADLINE' } }]);
  });

  it('lets other keys past any number of timers that are due on a busy one', async () => {
    const { village, logs } = await open();
    const [log, held] = [logs.for('a'), gate()];
    village.answer = () => held;
    const first = log.ask('first');
    await village.untilNoted(1);
    await Promise.all(numbers(400).map((n) => log.$with({ delay: 20 }).$cast.add(n)));
    await until(async () => (await logs.$counts()).queued === 400);
    expect(await logs.for('b').add(1)).toBe(1);
    held.open();
    await first;
    expect(await log.read()).toEqual(['first', ...numbers(400)]);
  });

  it('keeps the place of a call that repeats the id of a cancelled one', async () => {
    const { village, logs } = await open({ logs: { grace: 0 } });
    const log = logs.for('a');
    village.answer = () => gate();
    await log.$with({ id: 'again' }).$cast.ask('cancelled');
    await village.untilNoted(1);
    await logs.$job('again').cancel();
    await Promise.all([log.$with({ id: 'again' }).add('repeated'), log.add('later')]);
    expect(await log.read()).toEqual(['repeated', 'later']);
  });

  it('spares the timers that were set after a deletion that is run early', async () => {
    const { logs } = await open();
    const log = logs.for('a');
    await log.$with({ id: 'deletion', delay: '2h' }).$cast.$delete();
    await log.$with({ id: 'later', delay: '1h' }).$cast.add(1);
    await logs.$job('deletion').runNow();
    await logs.$job('deletion').result();
    expect(await logs.$job('later').cancel()).toBe(true);
  });

  it('starts afresh after job.retire()', async () => {
    const { logs } = await open();
    const log = logs.for('a');
    expect(await Promise.all([log.add(1), log.end(), log.add(2)])).toEqual([1, undefined, 1]);
  });

  it('runs a repeated id once, and priorities do not reorder a key', async () => {
    const { logs } = await open();
    const log = logs.for('a');
    await logs.$pause();
    const once = log.$with({ id: 'once', priority: 'low' });
    const calls = [once.add(1), once.add(1), log.$with({ priority: 'max' }).add(2)];
    await until(async () => (await logs.$counts()).queued === 2);
    await logs.$resume();
    expect(await Promise.all(calls)).toEqual([1, 1, 2]);
    expect(await once.add(1)).toBe(1);
    expect(await log.read()).toEqual([1, 2]);
  });

  it('goes on past calls that are aborted, cancelled or cleared', async () => {
    const { village, logs } = await open({ logs: { grace: 0 } });
    const [log, held, controller] = [logs.for('a'), gate(), new AbortController()];
    village.answer = () => held;
    const running = failureOf(log.$with({ signal: controller.signal }).ask('aborted'));
    await village.untilNoted(1);
    await log.$with({ id: 'named' }).$cast.add('cancelled');
    const cleared = [1, 2].map((n) => failureOf(log.add(n)));
    await until(async () => (await logs.$counts()).queued === 3);
    expect((await logs.$jobs({ state: 'queued' })).map(({ args }) => args[0])).toEqual([
      2,
      1,
      'cancelled',
    ]);
    expect(await logs.$job('named').state()).toBe('queued');
    expect(await logs.$job('named').cancel()).toBe(true);
    expect(await logs.$clear()).toBe(2);
    expect((await Promise.all(cleared)).map(({ code }) => code)).toEqual([
      'POOLGEN_REMOVED',
      'POOLGEN_REMOVED',
    ]);
    await log.$with({ id: 'running' }).$cast.add('next');
    controller.abort(new Error('enough'));
    expect((await running).message).toBe('enough');
    expect(await logs.$job('running').result()).toBe(1);
    held.open();
    expect(await log.read()).toEqual(['next']);
  });

  it('answers quick calls before a slow one behind them has ended, and goes on past failures', async () => {
    const { village, logs } = await open();
    await warmUp(logs);
    const [log, held] = [logs.for('a'), gate()];
    village.answer = () => held;
    const [one, failed, two, slow, last] = ['1', 'fail', '2', 'ask', '3'].map((line) =>
      log.step(line),
    );
    expect([(await failureOf(failed)).message, await one, await two]).toEqual(['fail', 1, 2]);
    await until(async () => (await logs.$counts()).running === 1);
    expect(await logs.$counts()).toMatchObject({ running: 1, queued: 1 });
    expect(await logs.for('b').step('other')).toBe(1);
    held.open();
    expect([await slow, await last]).toEqual([3, 4]);
  });

  it('runs more waiting members than it takes at once', async () => {
    const { logs } = await open();
    const told = numbers(600).map((n) => logs.for(`teller ${n}`).tell('hub', `${n}`));
    expect(Math.max(...(await Promise.all(told)))).toBe(600);
  });

  it('keeps its members through a restart, and stops without waiting for timers', async () => {
    const { app, logs } = await open();
    await logs.for('a').add(1);
    await logs.$restart();
    expect(await logs.for('a').add(2)).toBe(2);
    await logs.for('a').remind('much later', 3_600_000);
    app.on('failed', () => {});
    await app.stop({ timeout: 'never' });
    expect((await failureOf(logs.for('a').add(3))).code).toBe('POOLGEN_STOPPED');
  });
});
