import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { createTasker } from 'poolgen';
import { describe, expect, test } from 'vitest';
import { failureOf, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('rooms');
const turn = () => new Promise((resolve) => setImmediate(resolve));

function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, wait: () => opened };
}

test.each([
  ['declared', () => testApp(fixture).clients.io],
  ['created', () => createTasker({ limit: 2 })],
])('a %s tasker runs no more than its limit at once', async (_, make) => {
  const { run } = make();
  let running = 0;
  let most = 0;
  const task = async (value) => {
    most = Math.max(most, ++running);
    await turn();
    running--;
    return value;
  };
  expect(await Promise.all([1, 2, 3, 4, 5].map((n) => run(() => task(n))))).toEqual([
    1, 2, 3, 4, 5,
  ]);
  expect(most).toBe(2);
});

test('starts higher priorities first, and bounds its queue', async () => {
  const tasker = createTasker({ limit: 1, queue: { max: 2, whenFull: 'reject' } });
  await tasker.run(() => {});
  const { open, wait } = gate();
  const order = [];
  await tasker.$cast.run(wait);
  await tasker.$with({ priority: 'low' }).$cast.run(() => order.push('low'));
  await tasker.$with({ priority: 'high' }).$cast.run(() => order.push('high'));
  await expect(tasker.run(() => {})).rejects.toMatchObject({ code: 'POOLGEN_QUEUE_FULL' });
  open();
  await tasker.$idle();
  expect(order).toEqual(['high', 'low']);
});

test('retries, and reports a failed cast as an event', async () => {
  const app = testApp(fixture, { taskers: { io: { retry: { attempts: 3 } } } });
  const failures = record(app, 'failed');
  const thirdTime = ({ attempt }) => (attempt < 3 ? Promise.reject(new Error('no')) : attempt);
  expect(await app.clients.io.run(thirdTime)).toBe(3);

  const error = new Error('never');
  await app.clients.io.$cast.run(() => Promise.reject(error));
  expect((await failures.until(1))[0].error).toBe(error);
  expect(app.clients.io.$stats()).toMatchObject({ completed: 1, failed: 1, retried: 4 });
});

test('holds its rate limit in every window', async () => {
  const tasker = createTasker({ limit: 10, rateLimit: { max: 2, per: 30 } });
  const before = performance.now();
  const times = await Promise.all([1, 2, 3, 4, 5].map(() => tasker.run(() => performance.now())));
  expect(times[2] - before).toBeGreaterThanOrEqual(30);
  expect(times[4] - before).toBeGreaterThanOrEqual(60);
});

test('maps lazily, in order or as results come', async () => {
  const tasker = createTasker({ limit: 2 });
  const second = gate();
  const results = [];
  const task = async (item, index) => (index === 0 && (await second.wait()), item);
  for await (const item of tasker.map(['a', 'b'], task, { ordered: false })) {
    results.push(item);
    second.open();
  }
  expect(results).toEqual(['b', 'a']);

  let pulled = 0;
  function* endless() {
    for (;;) yield pulled++;
  }
  for await (const doubled of tasker.map(endless(), (n) => n * 2)) if (doubled === 10) break;
  expect(pulled).toBeLessThan(50);
});

test('gives up only the closure that outlasts its timeout', async () => {
  const tasker = createTasker({ limit: 2 });
  const neighbour = gate();
  const patient = tasker.run(neighbour.wait);
  const error = await failureOf(tasker.$with({ timeout: 5 }).run(gate().wait));
  expect(error.code).toBe('POOLGEN_TIMEOUT');
  expect(await tasker.run(() => 'its seat is free again')).toBe('its seat is free again');
  neighbour.open('unharmed');
  expect(await patient).toBe('unharmed');
});

test("runs each closure in its caller's context", async () => {
  const storage = new AsyncLocalStorage();
  const tasker = createTasker({ limit: 1 });
  const calls = ['a', 'b'].map((id) => storage.run(id, () => tasker.run(() => storage.getStore())));
  expect(await Promise.all(calls)).toEqual(['a', 'b']);
});

test('finishes accepted closures when it stops, and refuses bad input', async () => {
  const tasker = createTasker({ limit: 1 });
  await expect(tasker.run(Promise.resolve())).rejects.toThrow('takes a function');
  const accepted = [tasker.run(turn), tasker.run(() => 2)];
  await tasker.$stop();
  expect(await Promise.all(accepted)).toEqual([undefined, 2]);
  await expect(tasker.run(() => {})).rejects.toMatchObject({ code: 'POOLGEN_STOPPED' });
  expect(() => createTasker({ limit: 0 })).toThrow('limit must be a whole number of 1 or more');
});

describe.each([
  ['declared', (options) => testApp(fixture, { taskers: { io: options } }).clients.io],
  ['created', createTasker],
])('a %s tasker', (_, make) => {
  test('times out each attempt, unless the call says otherwise', async () => {
    const tasker = make({ timeout: 5, retry: { attempts: 2 } });
    const attempts = [];
    const slow = ({ attempt, signal }) => (attempts.push(attempt), once(signal, 'abort'));
    expect((await failureOf(tasker.run(slow))).code).toBe('POOLGEN_TIMEOUT');
    expect(attempts).toEqual([1, 2]);
    expect(await tasker.$with({ timeout: 'never' }).run(() => setTimeout(30, 'done'))).toBe('done');
  });

  test('with no limit runs everything at once, and still maps an endless source', async () => {
    const tasker = make({ limit: Infinity, queue: { max: 0 } });
    const all = gate();
    let started = 0;
    const task = () => (++started === 3000 && all.open(), all.wait());
    const runs = Array.from({ length: 1500 }, () => tasker.run(task));
    for await (const result of tasker.map(runs.keys(), task)) expect(result).toBeUndefined();
    await Promise.all(runs);
    const endless = { [Symbol.iterator]: () => ({ next: () => ({ value: 1 }) }) };
    for await (const one of tasker.map(endless, (n) => n)) if (one === 1) break;
    expect(tasker.$size).toBe(Infinity);
  });

  test('follows $resize at once, and through a restart', async () => {
    const tasker = make({ limit: 1, queue: { max: 1 } });
    const gates = Array.from({ length: 6 }, gate);
    const runs = gates.map(({ wait }) => tasker.run(wait));
    const expectRunning = (count) => expect.poll(() => tasker.$stats().running).toBe(count);
    await expectRunning(1);
    await tasker.$resize(3);
    await expectRunning(3);
    await tasker.$resize(2);
    gates[0].open();
    await runs[0];
    await turn();
    expect(tasker.$stats()).toMatchObject({ running: 2, completed: 1 });
    await tasker.$resize(Infinity);
    await expectRunning(5);
    for (const { open } of gates) open();
    await tasker.run(() => tasker.$resize(4));
    await tasker.$stop();
    await tasker.$restart();
    for (const bad of [0, 1.5, undefined, { max: 2 }]) {
      await expect(tasker.$resize(bad)).rejects.toThrow('limit must be a whole number');
    }
    expect(tasker.$size).toBe(4);
  });

  test('clears the closures that wait', async () => {
    const tasker = make({ limit: 1 });
    const [started, held] = [gate(), gate()];
    const busy = tasker.run(() => (started.open(), held.wait()));
    const waiting = failureOf(tasker.run(() => {}));
    await started.wait();
    expect([await tasker.$clear(), (await waiting).code]).toEqual([1, 'POOLGEN_REMOVED']);
    held.open('finished');
    expect(await busy).toBe('finished');
  });
});
