import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS } from '../../support/apps.js';
import { createGate } from '../support.js';
import { entries, range, setUp, turns } from './support.js';

describe.each(ISOLATIONS)('a generator stage with isolation: %s', (isolation) => {
  const pools = (more) => ({ steps: { isolation, ...more } });

  test('filters and splits, and its item waits for every part', async () => {
    const gate = createGate();
    const on = {
      split: ({ n }) => n,
      second: ({ n, part }) => {
        if (n === 3 && part === 0) throw new Error('bad part');
        return n >= 2 && part === 1 ? gate.wait() : undefined;
      },
    };
    const t = setUp('split', { orders: entries(4), on, pools: pools() });
    const run = t.pipeline.$run();
    await Promise.all([t.at('second').until(6), t.hooks.until(2)]);
    await turns();
    t.expectHooks([0, 1]);
    gate.open();
    await run;
    t.expectHooks([0, 1, 2], [3]);
    expect(t.at('batch').flat(2)).toHaveLength(5);
  });

  test('waits while the stages behind it are full', async () => {
    const gate = createGate();
    const on = { split: () => 300, batch: () => gate.wait() };
    const t = setUp('split', { orders: entries(2), on, pools: pools(), own: { inFlight: 20 } });
    const run = t.pipeline.$run();
    await t.at('second').until(20);
    await turns(200);
    expect(t.at('yield').length).toBeLessThanOrEqual(20 + 16);
    gate.open();
    expect(await run).toEqual({ done: 2, failed: 0 });
    expect(t.at('batch').flat(2)).toHaveLength(600);
  });

  test('passes on nothing of an attempt that is retried', async () => {
    const on = {
      split: () => 40,
      yield({ part }, attempt) {
        if (attempt < 3 && part === attempt * 15) throw new Error('midway');
      },
    };
    const t = setUp('split', { orders: entries(1), on, pools: pools({ retry: { attempts: 3 } }) });
    expect(await t.pipeline.$run()).toEqual({ done: 1, failed: 0 });
    expect(t.at('second').map(([{ part }]) => part)).toEqual(range(40));
  });

  test('is not retried once it has given more than inFlight values', async () => {
    const on = {
      split: () => 40,
      yield: ({ part }) => part === 30 && Promise.reject(new Error('late')),
    };
    const options = { pools: pools({ retry: { attempts: 3 } }), own: { inFlight: 5 } };
    const t = setUp('split', { orders: entries(1), on, ...options });
    expect(await t.pipeline.$run()).toEqual({ done: 0, failed: 1 });
    expect(t.at('second').map(([{ part }]) => part)).toEqual(range(30));
  });

  test.each([
    ['one worker', {}],
    ['no queue', { queue: { max: 0 } }],
    ['next-available', { mode: 'next-available' }],
    ['two workers by hash', { size: 2, mode: 'hash' }],
  ])('shares a pool with the next stage: %s', async (_, more) => {
    const options = { pools: pools(more), own: { inFlight: 4 } };
    const t = setUp('shared', { orders: entries(6), on: { split: () => 50 }, ...options });
    expect(await t.pipeline.$run()).toEqual({ done: 6, failed: 0 });
    expect(t.at('second')).toHaveLength(300);
  });
});

test('on a shared pool of two, a generator leaves a worker free, and so stays bounded', async () => {
  const gate = createGate();
  const on = { split: () => 200, second: () => gate.wait() };
  const options = { pools: { steps: { size: 2 } }, own: { inFlight: 10 } };
  const t = setUp('shared', { orders: entries(5), on, ...options });
  const run = t.pipeline.$run();
  await t.at('second').until(1);
  await turns(200);
  expect(t.at('yield').length).toBeLessThanOrEqual(10 + 16);
  gate.open();
  expect(await run).toEqual({ done: 5, failed: 0 });
});

test('a generator gives way to a later stage that calls its pool', async () => {
  const on = { split: () => 100, second: () => t.app.clients.steps.onAck(1) };
  const t = setUp('split', { orders: entries(1), on, own: { inFlight: 4 } });
  expect(await t.pipeline.$run()).toEqual({ done: 1, failed: 0 });
});

test('a generator gives way to a restart that the next stage waits for', async () => {
  const gate = createGate();
  const on = { split: () => 100, second: () => gate.wait() };
  const pools = { steps: { group: 'g' }, others: { group: 'g' } };
  const t = setUp('split', { orders: entries(2), on, pools, own: { inFlight: 4, group: 'g' } });
  const run = t.pipeline.$run();
  await t.at('second').until(4);
  const restart = t.app.group('g').restart();
  gate.open();
  await restart;
  expect(await run).toEqual({ done: 2, failed: 0 });
});

describe('a batcher that would wait for ever', () => {
  const sizes = (t) => t.at('batch').map(([batch]) => batch.length);
  const batchers = (more) => ({ sink: { limit: 10, maxWait: 'never', ...more } });

  test.each(['each', 'in-order'])('is flushed at inFlight, with ack: %s', async (ack) => {
    const t = setUp('plain', {
      orders: entries(10),
      batchers: batchers(),
      own: { inFlight: 4, ack },
    });
    await t.pipeline.$run();
    expect(sizes(t)).toEqual([4, 4, 2]);
  });

  test('gets full batches while it can, and the last short one', async () => {
    const t = setUp('plain', { orders: entries(43), batchers: batchers(), own: { inFlight: 25 } });
    await t.pipeline.$run();
    expect(sizes(t)).toEqual([10, 10, 10, 10, 3]);
  });

  test('is flushed behind a generator that waits for it', async () => {
    const options = { batchers: batchers({ limit: 1000 }), own: { inFlight: 8 } };
    const t = setUp('split', { orders: entries(3), on: { split: () => 50 }, ...options });
    expect(await t.pipeline.$run()).toEqual({ done: 3, failed: 0 });
  });

  test('is flushed when its queue holds less than a batch', async () => {
    const queue = { max: 3, whenFull: 'reject' };
    const t = setUp('plain', { orders: entries(7), batchers: batchers({ queue }) });
    expect(await t.pipeline.$run()).toEqual({ done: 7, failed: 0 });
    expect(sizes(t)).toEqual([3, 3, 1]);
  });
});

test.each([
  { queue: { max: 0 } },
  { queue: { max: 2, whenFull: 'reject' } },
  { mode: 'next-available', queue: { max: 0 } },
])('a stage with %j refuses no item, and keeps within its queue', async (options) => {
  let most = 0;
  const on = {
    first: () => turns(1).then(() => void (most = Math.max(most, steps.$stats().queued))),
  };
  const t = setUp('plain', { orders: entries(30), on, pools: { steps: options } });
  const { steps } = t.app.clients;
  expect(await t.pipeline.$run()).toEqual({ done: 30, failed: 0 });
  expect(most).toBe(options.queue.max);
});

test('distributed stages run here when there is no engine', async () => {
  const t = setUp('far', { orders: entries(5) });
  expect(await t.pipeline.$run()).toEqual({ done: 5, failed: 0 });
});

test('createApp cannot change the stages, or make one broadcast', async () => {
  expect(() => setUp('calls', { own: { through: [] } })).toThrow('Bad options for calls: through');
  const t = setUp('calls', { pools: { steps: { mode: 'broadcast' } } });
  expect((await failureOf(t.pipeline.$run())).message).toContain('with mode: broadcast');
});
