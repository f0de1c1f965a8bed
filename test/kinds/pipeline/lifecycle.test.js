import { describe, expect, test } from 'vitest';
import { EVERY_ISOLATION, failureOf, ISOLATIONS, record } from '../../support/apps.js';
import { createGate, runScript } from '../support.js';
import { entries, fixture, never, range, setUp, turns } from './support.js';

describe('a run', () => {
  test('is joined by a second $run(), and followed by a new one', async () => {
    const t = setUp('calls', { orders: [...entries(2), undefined, { n: 2 }] });
    const both = await Promise.all([t.pipeline.$run(), t.pipeline.$run()]);
    expect(both).toEqual(Array(2).fill({ done: 2, failed: 0 }));
    expect(await t.pipeline.$run()).toEqual({ done: 1, failed: 0 });
    expect([t.at('init').length, t.at('stop').length]).toEqual([2, 2]);
  });

  test('that app.start() began is the one that $run() reports, however soon it ends', async () => {
    const t = setUp('calls', { orders: entries(3) });
    await t.app.start();
    await t.at('stop').until(1);
    await turns();
    await t.app.start();
    await t.pipeline.$restart();
    expect(await t.pipeline.$run()).toEqual({ done: 3, failed: 0 });
    expect(t.at('open')).toHaveLength(1);
  });

  test('is refused after a stop, until a restart', async () => {
    const t = setUp('calls', { orders: entries(1) });
    await t.pipeline.$stop();
    expect((await failureOf(t.pipeline.$run())).code).toBe('POOLGEN_STOPPED');
    await t.pipeline.$restart();
    await t.hooks.until(1);
    expect(await t.pipeline.$run()).toEqual({ done: 1, failed: 0 });
  });

  test.each(EVERY_ISOLATION)(
    'keeps the process alive for just as long, with %s',
    async (isolation) => {
      const output = await runScript(
        fixture,
        `const { total } = await load('numbers.js');
      const app = createApp({ pipelines: { numbers: { args: 3000, isolation: '${isolation}' } } });
      await app.start();
      process.on('exit', () => console.log(total.sum, app.stats().numbers.completed));`,
      );
      expect(output).toBe('4501500 3000');
    },
  );
});

describe.each(ISOLATIONS)('with isolation: %s', (isolation) => {
  test('a pause lets the items in flight end, and reads no more', async () => {
    const gate = createGate();
    const own = { isolation, inFlight: 3 };
    const batchers = { sink: { maxWait: 'never' } };
    const t = setUp('plain', { orders: entries(9), on: { first: gate.wait }, own, batchers });
    const run = t.pipeline.$run();
    await t.at('read').until(3);
    t.pipeline.$pause();
    gate.open();
    await t.hooks.until(3);
    await turns();
    expect([t.at('read').length, t.pipeline.$stats().state]).toEqual([3, 'paused']);
    t.pipeline.$resume();
    expect(await run).toEqual({ done: 9, failed: 0 });
  });

  test('a pause takes back the room that read had', async () => {
    const gate = createGate();
    const orders = [() => gate.wait().then(() => ({ n: 0 })), { n: 1 }];
    const t = setUp('calls', { orders, own: { isolation } });
    const run = t.pipeline.$run();
    await t.at('read').until(1);
    t.pipeline.$pause();
    await turns();
    gate.open();
    await t.hooks.until(1);
    await t.pipeline.$stop();
    expect([await run, t.left.length]).toEqual([{ done: 1, failed: 0 }, 1]);
  });

  test.each(['pipeline', 'app'])('a stop of the %s signals read, and drains', async (what) => {
    const gate = createGate();
    const queue = { max: 1 };
    const t = setUp('plain', {
      orders: [...entries(8), 'listen'],
      on: { first: gate.wait, signal: () => ({ n: 8 }) },
      own: { isolation, grace: 'never' },
      pools: { steps: { queue }, others: { queue, concurrency: 1 } },
      batchers: { sink: { queue, maxWait: 'never' } },
    });
    const run = t.pipeline.$run();
    await t.at('read').until(9);
    const stop = what === 'app' ? t.app.stop() : t.pipeline.$stop();
    await t.at('signal').until(1);
    expect(t.pipeline.$stats().state).toBe('stopping');
    gate.open();
    await stop;
    t.expectHooks(range(9));
    expect([await run, t.at('stop'), t.events]).toEqual([
      { done: 9, failed: 0 },
      [['plain', 'stop']],
      [],
    ]);
  });

  test('a stop leaves behind a read that ignores its signal', async () => {
    const t = setUp('calls', { orders: [{ n: 0 }, 'hang'], own: { isolation, grace: 10 } });
    const run = t.pipeline.$run();
    await t.at('read').until(2);
    await t.app.stop();
    expect([await run, t.at('stop').length]).toEqual([{ done: 1, failed: 0 }, 1]);
  });

  test.each([
    ['each', [0, 2], [1]],
    ['in-order', [0], [1, 2]],
  ])('the timeout of a stop fails what is left, with ack: %s', async (ack, acked, failed) => {
    const on = { second: ({ n }) => n === 1 && never() };
    const own = { isolation, ack, grace: '30s' };
    const t = setUp('calls', { orders: [...entries(3), 'listen'], on, own });
    const run = failureOf(t.pipeline.$run());
    await Promise.all([t.at('second').until(3), t.hooks.until(acked.length)]);
    await turns();
    await t.app.stop({ timeout: 10 });
    t.expectHooks(acked, failed);
    expect([(await run).code, t.at('fail')[0][1].code]).toEqual(Array(2).fill('POOLGEN_STOPPED'));
  });

  test('the timeout of a stop cancels the calls of its stages, and outlasts no hook', async () => {
    const on = { first: ({ n }) => n > 0 && never(), ack: never };
    const own = { isolation, ack: 'in-order', grace: 10 };
    const t = setUp('calls', { orders: entries(4), on, own });
    const run = failureOf(t.pipeline.$run());
    await Promise.all([t.at('read').until(5), t.hooks.until(1)]);
    await t.pipeline.$stop({ timeout: 0 });
    await run;
    expect(t.app.clients.steps.$stats()).toMatchObject({ queued: 0, failed: 3 });
    expect(new Set(t.events.map(({ items }) => items[0].n))).toEqual(new Set(range(4)));
  });

  test('a read that throws is restarted, and the new instance gets the hooks', async () => {
    const gate = createGate();
    const orders = [...entries(2), new Error('gone'), { n: 2 }];
    const t = setUp('calls', { orders, on: { second: gate.wait }, own: { isolation } });
    const crashes = record(t.app, 'crash');
    const run = t.pipeline.$run();
    await t.at('second').until(3);
    gate.open();
    expect(await run).toEqual({ done: 3, failed: 0 });
    t.expectHooks(range(3));
    expect(crashes.map(({ error }) => error.cause.message)).toEqual(['gone']);
    expect(t.at('stop').map(([, reason]) => reason)).toEqual(['restart', 'stop']);
  });

  test('a read that ends as it disconnects is called again', async () => {
    const t = setUp('calls', { orders: [{ n: 0 }, 'hang up', { n: 1 }], own: { isolation } });
    expect(await t.pipeline.$run()).toEqual({ done: 2, failed: 0 });
  });

  test('in order, read is called again only after the earlier hooks', async () => {
    const gate = createGate();
    const orders = [...entries(2), new Error('gone'), () => ({ n: t.hooks.length })];
    const own = { isolation, ack: 'in-order' };
    const t = setUp('calls', { orders, on: { second: gate.wait }, own });
    const run = t.pipeline.$run();
    await t.at('init').until(2);
    await turns();
    gate.open();
    await run;
    expect(t.hooks).toEqual(['ack 0', 'ack 1', 'ack 2']);
  });

  test.each(['retire', 'disconnect', '$restart'])(
    '%s replaces the source, and loses nothing',
    async (how) => {
      const orders = [{ n: 0 }, how === '$restart' ? 'listen' : how, { n: 2 }];
      const t = setUp('calls', { orders, on: { signal: () => ({ n: 1 }) }, own: { isolation } });
      const run = t.pipeline.$run();
      await t.at('read').until(2);
      if (how === '$restart') await t.pipeline.$restart();
      await run;
      t.expectHooks(range(3));
      expect(t.at('init')).toHaveLength(2);
    },
  );

  test.each([{ maxRestarts: 1 }, { restart: 'temporary' }])(
    'a source that is given up under %j still runs its hooks',
    async (supervisor) => {
      const gate = createGate();
      const reads = supervisor.restart ? 1 : 2;
      const orders = range(reads).flatMap((n) => [{ n }, new Error('gone')]);
      const options = { own: { isolation, supervisor }, supervisor: { maxRestarts: 0 } };
      const t = setUp('calls', {
        orders: [...orders, { n: 9 }],
        on: { second: gate.wait },
        ...options,
      });
      const gaveUp = record(t.app, 'gaveUp');
      const run = failureOf(t.pipeline.$run());
      await t.at('init').until(reads + 1);
      gate.open();
      expect((await run).cause.message).toBe('gone');
      t.expectHooks(range(reads));
      expect([gaveUp.length, t.pipeline.$stats().state]).toEqual([1, 'failed']);
      expect(await failureOf(t.pipeline.$run())).toBe(await run);
      await t.pipeline.$restart();
      expect(await t.pipeline.$run()).toEqual({ done: 1, failed: 0 });
    },
  );
});

test.each(['thread', 'process'])(
  'a %s that dies in a hook repeats none, and skips none',
  async (isolation) => {
    const on = {
      ack: ({ n }) =>
        n === 2
          ? t
              .at('read')
              .until(7)
              .then(() => 'exit')
          : undefined,
    };
    const orders = [...entries(6), 'listen', { n: 6 }];
    const t = setUp('calls', { orders, on, own: { isolation, ack: 'in-order' } });
    expect(await t.pipeline.$run()).toEqual({ done: 7, failed: 0 });
    expect(t.numbersAt('ack')).toEqual(range(7));
    expect(t.at('ack').map(([, isOwn]) => isOwn)).toEqual([
      true,
      true,
      true,
      false,
      false,
      false,
      true,
    ]);
    expect(t.events).toMatchObject([
      { method: 'onAck', error: { code: 'POOLGEN_WORKER_CRASHED' } },
    ]);
  },
);

test('app.stop() keeps the stages open for a pipeline that was already stopping', async () => {
  const gate = createGate();
  const on = { signal: () => gate.wait().then(() => ({ n: 0 })) };
  const t = setUp('plain', { orders: ['listen'], on, own: { grace: 'never' } });
  const run = t.pipeline.$run();
  await t.at('read').until(1);
  const stops = [t.pipeline.$stop(), t.app.stop()];
  await turns();
  gate.open();
  await Promise.all(stops);
  expect(await run).toEqual({ done: 1, failed: 0 });
});

test('a source that cannot come back reports each item that is left', async () => {
  const gate = createGate();
  const on = {
    init: () => t.at('init').length > 1 && Promise.reject(new Error('down')),
    second: gate.wait,
  };
  const options = { own: { supervisor: { maxRestarts: 1 } }, supervisor: { maxRestarts: 0 } };
  const t = setUp('calls', { orders: [...entries(2), new Error('gone')], on, ...options });
  const run = failureOf(t.pipeline.$run());
  await record(t.app, 'gaveUp').until(1);
  gate.open();
  expect((await run).code).toBe('POOLGEN_START_FAILED');
  expect(t.events).toMatchObject(entries(2).map((item) => ({ method: 'onAck', items: [item] })));
});

test('a run that nobody waits for reports that it was given up', async () => {
  const options = { own: { supervisor: { maxRestarts: 0 } }, supervisor: { maxRestarts: 1 } };
  const t = setUp('calls', { orders: [new Error('one'), new Error('two')], ...options });
  await t.app.start();
  const [{ name, method, error }] = await t.events.until(1);
  expect([name, method, error.cause.message]).toEqual(['calls', 'read', 'two']);
});
