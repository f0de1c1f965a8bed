import { describe, expect, test } from 'vitest';
import { EVERY_ISOLATION, ISOLATIONS } from '../../support/apps.js';
import { createGate } from '../support.js';
import { entries, range, setUp, sorted, turns } from './support.js';

const failOn =
  (...numbers) =>
  (entry) => {
    if (numbers.includes(entry.n)) throw Object.assign(new Error(`no ${entry.n}`), { code: 'NO' });
  };

describe.each(EVERY_ISOLATION)('a source with isolation: %s', (isolation) => {
  test('each item gets one hook, with the object that read gave', async () => {
    const on = { first: failOn(3), second: failOn(7) };
    const t = setUp('plain', { orders: entries(10), on, own: { isolation } });
    expect(await t.pipeline.$run()).toEqual({ done: 8, failed: 2 });
    t.expectHooks([0, 1, 2, 4, 5, 6, 8, 9], [3, 7]);
    expect(t.at('ack').every(([, isOwn]) => isOwn)).toBe(true);
    expect(t.at('fail')[0][1]).toMatchObject({ message: 'no 3', code: 'NO' });
    expect(t.at('batch').flat(2)).toHaveLength(8);
    expect(t.at('stop')).toEqual([['plain', 'stop']]);
    expect(t.events).toEqual([]);
    expect(t.pipeline.$stats()).toMatchObject({
      ...{ kind: 'pipeline', state: 'idle', submitted: 10, completed: 8, failed: 2, running: 0 },
      stages: [
        { name: 'steps.first', backlog: 0, completed: 9, failed: 1 },
        { name: 'others.second', backlog: 0, completed: 8, failed: 1 },
        { name: 'sink', backlog: 0, completed: 8, failed: 0 },
      ],
    });
  });
});

describe.each(ISOLATIONS)('hooks with isolation: %s', (isolation) => {
  test.each([1, 40])(
    'read gives no more than inFlight: %i until a hook has ended',
    async (inFlight) => {
      const gate = createGate();
      let ended = 0;
      let most = 0;
      const orders = entries(100).map((entry) => () => {
        most = Math.max(most, entry.n + 1 - ended);
        return entry;
      });
      const on = { ack: () => gate.wait().then(() => void ended++) };
      const t = setUp('calls', { orders, on, own: { isolation, inFlight } });
      const run = t.pipeline.$run();
      await t.hooks.until(inFlight);
      await turns();
      expect(t.at('read')).toHaveLength(inFlight);
      expect(t.pipeline.$stats().running).toBe(inFlight);
      gate.open();
      expect(await run).toEqual({ done: 100, failed: 0 });
      expect(most).toBe(inFlight);
    },
  );

  test('in order, they run one at a time, failures in their places', async () => {
    const gate = createGate();
    let running = 0;
    let most = 0;
    const hook = async () => {
      most = Math.max(most, ++running);
      await turns(2);
      running--;
    };
    const second = (entry) => (entry.n === 0 ? gate.wait() : failOn(1, 4)(entry));
    const on = { second, ack: hook, fail: hook };
    const t = setUp('calls', { orders: entries(6), on, own: { isolation, ack: 'in-order' } });
    const run = t.pipeline.$run();
    await t.at('second').until(6);
    await turns();
    expect(t.hooks).toEqual([]);
    gate.open();
    await run;
    expect(t.hooks).toEqual(['ack 0', 'fail 1', 'ack 2', 'ack 3', 'fail 4', 'ack 5']);
    expect(most).toBe(1);
  });

  test('one that throws is a failed event, and its item gets no other', async () => {
    const on = { first: failOn(2), ack: failOn(0), fail: () => Promise.reject(new Error('full')) };
    const t = setUp('calls', { orders: entries(3), on, own: { isolation, ack: 'in-order' } });
    expect(await t.pipeline.$run()).toEqual({ done: 2, failed: 1 });
    expect(t.hooks).toEqual(['ack 0', 'ack 1', 'fail 2']);
    expect(t.events.map(({ method, error, items }) => [method, error.message, items])).toEqual([
      ['onAck', 'no 0', [{ n: 0 }]],
      ['steps.first', 'no 2', [{ n: 2 }]],
      ['onFail', 'full', [{ n: 2 }]],
    ]);
  });

  test('with no onFail, a failure is an event', async () => {
    const t = setUp('bare', { orders: entries(3), on: { first: failOn(1) }, own: { isolation } });
    expect(await t.pipeline.$run()).toEqual({ done: 2, failed: 1 });
    expect(t.events).toMatchObject([{ name: 'bare', method: 'steps.first', items: [{ n: 1 }] }]);
  });
});

test('an item that cannot leave its thread fails alone', async () => {
  const orders = [{ n: 0 }, 'unsendable', { n: 2 }];
  const t = setUp('calls', { orders, own: { isolation: 'thread' } });
  await t.pipeline.$run();
  t.expectHooks([0, 2], [-1]);
  expect(t.at('fail')[0][1].code).toBe('POOLGEN_NOT_SENDABLE');
});

test('onAck is a job on a pool', async () => {
  expect(await setUp('calls').app.clients.steps.onAck(1)).toBe(2);
});

test('an item is retried through the crash of a stage', async () => {
  const on = {
    first: ({ n }, attempt) => ((n === 2 && attempt === 1) || n === 4 ? 'exit' : undefined),
  };
  const pools = { steps: { isolation: 'thread', retry: { attempts: 2 } } };
  const t = setUp('plain', { orders: entries(6), on, pools });
  await t.pipeline.$run();
  t.expectHooks([0, 1, 2, 3, 5], [4]);
  expect(t.at('fail')[0][1].code).toBe('POOLGEN_WORKER_CRASHED');
});

test('onFail gets an error that is over the limits of its source, cut to fit', async () => {
  const on = { first: () => Promise.reject(new RangeError('x'.repeat(50_000))) };
  const own = { isolation: 'thread', limits: { maxBytes: 10_000 } };
  const t = setUp('plain', { orders: entries(1), on, own });
  expect(await t.pipeline.$run()).toEqual({ done: 0, failed: 1 });
  expect(t.at('fail')[0][1]).toMatchObject({
    name: 'RangeError',
    message: expect.stringMatching(/^x+$/),
  });
});

describe('a key', () => {
  const orders = range(30).map((n) => ({ n, key: 'abc'[n % 3] }));

  test('keeps its order through a generator, retries and batches', async () => {
    const passed = { second: [], batch: [] };
    let batches = 0;
    const on = {
      split: ({ n }) => turns(n % 4).then(() => 3),
      yield: ({ n, part }, attempt) => attempt === 1 && part === 2 && failOn(1, 5, 9)({ n }),
      async second(entry, attempt) {
        await turns((entry.n + entry.part) % 3);
        if (attempt === 1 && entry.part === 0) failOn(0, 4, 20)(entry);
        passed.second.push(entry);
      },
      async batch(batch) {
        if (++batches % 3 === 1) throw new Error('again');
        await turns(batches % 4);
        passed.batch.push(...batch);
      },
    };
    const retry = { attempts: 9, backoff: 2 };
    const pools = { steps: { concurrency: 8, retry }, others: { retry } };
    const batchers = { sink: { concurrency: 3, limit: 4, retry } };
    const t = setUp('split', { orders, on, pools, batchers, own: { key: 'key' } });
    expect(await t.pipeline.$run()).toEqual({ done: 30, failed: 0 });
    for (const key of 'abc') {
      const ofKey = (all) => all.filter((entry) => entry.key === key);
      const expected = ofKey(orders).flatMap((entry) =>
        range(3).map((part) => ({ ...entry, part })),
      );
      expect(ofKey(passed.second)).toEqual(expected);
      expect(ofKey(passed.batch)).toEqual(expected);
    }
  });

  test('that is stuck holds up no other', async () => {
    const gate = createGate();
    const on = { second: ({ n }) => n === 0 && gate.wait() };
    const t = setUp('calls', { orders, on, own: { key: 'key' } });
    const run = t.pipeline.$run();
    await t.hooks.until(20);
    expect(t.numbersAt('second').filter((n) => n % 3 === 0)).toEqual([0]);
    gate.open();
    await run;
    expect(sorted(t.numbersAt('ack'))).toEqual(range(30));
  });

  test('keeps its order in a batcher that reverses', async () => {
    const same = range(4).map((n) => ({ n, key: 'a' }));
    const batchers = { sink: { reverse: true, maxWait: 'never' } };
    const t = setUp('plain', { orders: same, batchers, own: { key: 'key' } });
    await t.pipeline.$run();
    expect(t.at('batch').flat(2)).toEqual(same);
  });

  test('shares batches with itself', async () => {
    const same = range(20).map((n) => ({ n, key: 'a' }));
    const batchers = { sink: { limit: 10, maxWait: 'never' } };
    const t = setUp('plain', { orders: same, batchers, own: { key: 'key' } });
    await t.pipeline.$run();
    expect(t.at('batch')).toEqual([[same.slice(0, 10)], [same.slice(10)]]);
  });
});
