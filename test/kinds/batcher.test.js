import { getEventListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, ISOLATIONS, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { createGate, createLog, runScript } from './support.js';

const fixture = await loadFixture('batches');
const { desk } = await fixture.load('desk.js');
const codeOf = async (promise) => (await failureOf(promise)).code;
const pushAll = (batcher, items) => items.map((item) => batcher.push(item));

/** The batcher has a limit of 3 and no maxWait. `handle` stands in for the body of its onBatch. */
function open({
  isolation = 'inline',
  name = 'plain',
  handle = (items) => items,
  ...options
} = {}) {
  const app = testApp(fixture, { isolation, batchers: { [name]: options } });
  const batches = createLog();
  desk.handle = (items) => {
    batches.add(items);
    return handle(items);
  };
  return { app, batcher: app.clients[name], batches };
}

/** Like `open`, with batches that end only when the gate lets them. */
function openSlow(options) {
  const gate = createGate();
  return { gate, ...open({ ...options, handle: (items) => gate.wait().then(() => items) }) };
}

describe.each(ISOLATIONS)('a batcher on %s', (isolation) => {
  test.each(['plain', 'marked'])('%s closes a batch at its limit and on flush', async (name) => {
    const { batcher, batches } = open({ isolation, name });
    const results = [...pushAll(batcher, [1, 2]), batcher.pushFront(3), batcher.push(4)];
    expect(batcher.size).toBe(1);
    await batcher.flush();

    expect(batcher.$stats()).toMatchObject({ kind: 'batcher', completed: 4, batches: 2 });
    expect(await Promise.all(results)).toEqual([1, 2, 3, 4]);
    expect(batches).toEqual([[3, 1, 2], [4]]);
  });

  test('fails one item alone, and all of them for a short result', async () => {
    const handle = (items) =>
      items[0] === 'short' ? [1, 2] : items.map((n) => (n === 2 ? new RangeError('two') : n));
    const { batcher, batches } = open({ isolation, handle, retry: { attempts: 3 } });
    const [one, two, three] = await Promise.allSettled(pushAll(batcher, [1, 2, 3]));
    expect([one.value, three.value]).toEqual([1, 3]);
    expect(two.reason).toBeInstanceOf(RangeError);

    const errors = await Promise.all(pushAll(batcher, ['short', 5, 6]).map(failureOf));
    for (const { message } of errors) expect(message).toContain('array of 2 for a batch of 3');
    expect(batches).toHaveLength(2);
  });

  test('retries a batch, then rejects its pushes and reports its casts', async () => {
    const handle = () => Promise.reject(new Error('down'));
    const { app, batcher, batches } = open({ isolation, handle, retry: { attempts: 2 } });
    const failures = record(app, 'failed');
    await batcher.$cast.push('a');
    await batcher.$cast.pushFront('b');

    expect((await failureOf(batcher.push('c'))).message).toBe('down');
    expect(await failures.until(1)).toMatchObject([
      { name: 'plain', method: 'onBatch', items: ['b', 'a'], error: { message: 'down' } },
    ]);
    expect(batches).toHaveLength(2);
    expect(batcher.$stats()).toMatchObject({ submitted: 3, failed: 3, retried: 1 });
  });

  test('reverses and indexes, and gives each item its own result', async () => {
    const { pairs } = open({ isolation }).app.clients;
    expect(await Promise.all(pushAll(pairs, ['a', 'b', 'c']))).toEqual(['2:a', '1:b', '0:c']);
  });

  test('keeps one batch per key, and gives all its items a result that is no array', async () => {
    const { tenants } = open({ isolation }).app.clients;
    const row = (id, text) => ({ owner: { id }, text });
    const results = pushAll(tenants, [row(1, 'a'), row('1', 'b'), row(1, 'c')]);
    results.push(tenants.$with({ key: '1' }).push(row(2, 'd')));
    expect(await Promise.all(results)).toEqual(['ac', 'bd', 'ac', 'bd']);
  });

  test('rejects a result that is no array, where an array is declared', async () => {
    const { echo } = open({ isolation }).app.clients;
    const codes = await Promise.all(pushAll(echo, ['null', 'other']).map(codeOf));
    expect(codes).toEqual(['POOLGEN_BAD_CONFIG', 'POOLGEN_BAD_CONFIG']);
  });

  test('stop flushes, also what a finishing job pushes', async () => {
    const gate = createGate();
    const handle = (items) => (items[0] === 'feeding' ? gate.wait() : items);
    const { app, batcher, batches } = open({ isolation, name: 'marked', handle });
    const fed = app.clients.feeder.feed('late');
    await batches.until(1);
    await batcher.$cast.push('early');
    const stopped = app.stop();
    expect(await codeOf(batcher.push('outside'))).toBe('POOLGEN_STOPPED');
    gate.open();
    await stopped;

    expect(await fed).toBe('late');
    expect(batches).toEqual([['feeding'], ['early'], ['late']]);
  });

  test('leaves an aborted item out of a batch that is still queued', async () => {
    const { batcher, batches, gate } = openSlow({ isolation });
    const controller = new AbortController();
    const results = pushAll(batcher, [1, 2, 3, 4]);
    const aborted = failureOf(batcher.$with({ signal: controller.signal }).push(5));
    results.push(batcher.push(6));
    await batches.until(1);
    controller.abort('enough');
    expect(await aborted).toBe('enough');
    gate.open();

    expect(await Promise.all(results)).toEqual([1, 2, 3, 4, 6]);
    expect(batches[1]).toEqual([4, 6]);
  });

  test('times out, reports progress, and keeps its state through hibernation', async () => {
    const { app, batcher } = open({ isolation, name: 'echo', hibernateAfter: 1, grace: 'never' });
    const naps = record(app, 'hibernate');
    const hasty = batcher.$with({ timeout: 20, retry: { attempts: 1 } });
    expect(await codeOf(hasty.push('hang'))).toBe('POOLGEN_TIMEOUT');
    await naps.until(1);

    const onProgress = vi.fn();
    const results = [batcher.$with({ onProgress }).push('a'), batcher.push('b')];
    expect(await Promise.all(results)).toEqual(['a 2.1', 'b 2.1']);
    expect(onProgress.mock.calls).toEqual([[2]]);
  });

  test('asks onError, and refuses a handler that would wait for itself', async () => {
    const { batcher } = open({ isolation, name: 'echo', queue: { max: 0 } });
    expect(await failureOf(batcher.push('fatal'))).toBeInstanceOf(RangeError);
    expect(batcher.$stats().retried).toBe(0);
    expect(await codeOf(batcher.push('push'))).toBe('POOLGEN_NO_WORKER_FREE');
    await batcher.push('cast');
    await batcher.$idle();
    expect(batcher.$stats().completed).toBe(2);
  });

  test('takes a snapshot at the push, and rejects an unsendable item alone', async () => {
    const app = testApp(fixture, { isolation });
    const item = ['before'];
    const result = app.clients.echo.push(item);
    item[0] = 'after';
    expect(await failureOf(app.clients.echo.push({ run() {} }))).toMatchObject({
      code: 'POOLGEN_NOT_SENDABLE',
      message: expect.stringMatching(/An item of echo.*run/),
    });
    expect(await result).toBe('before 1.1');
  });

  test("loses no item at a script's natural end", async () => {
    const output = await runScript(
      fixture,
      `const { desk } = await load('desk.js');
       desk.handle = (items) => console.log(items.join());
       const batchers = { marked: { maxWait: '1h' } };
       const { plain, marked } = createApp({ isolation: '${isolation}', batchers }).clients;
       await plain.push('a');
       await plain.push('b');
       await marked.$cast.push('c');
       process.once('beforeExit', () => plain.$cast.push('d'));`,
    );
    expect(output.split('\n').sort()).toEqual(['a', 'b', 'c', 'd']);
  });
});

describe('closing a batch', () => {
  test('maxWait counts from the first item', async () => {
    const { batcher, batches } = open({ maxWait: '1s' });
    await batcher.$restart();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    onTestFinished(() => vi.useRealTimers());
    await batcher.$cast.push(1);
    vi.advanceTimersByTime(999);
    await batcher.$cast.push(2);
    expect(batcher.size).toBe(2);
    vi.advanceTimersByTime(1);
    expect(await batches.until(1)).toEqual([[1, 2]]);
  });

  test('maxWait 0 takes the whole tick, promise callbacks included', async () => {
    const { batcher, batches } = open({ maxWait: 0 });
    await batcher.$cast.push(1);
    await batcher.$cast.push(2);
    await nextTurn();
    await batcher.push(3);
    expect(batches).toEqual([[1, 2], [3]]);
  });

  test('items with other run options go in batches of their own', async () => {
    const { batcher, batches } = open();
    batcher.$pause();
    const high = () => batcher.$with({ priority: 'high' });
    const results = [batcher.push(1), high().push(2), batcher.push(3), high().push(4)];
    const flushed = batcher.flush();
    batcher.$resume();
    await Promise.all([flushed, ...results]);
    expect(batches.map(String)).toEqual(['2,4', '1,3']);
    expect(() => batcher.$with({ delay: 5 })).toThrow('delay is not an option for an item');
  });

  test('a batch that is too large to send is split', async () => {
    const { batcher } = open({ name: 'echo', limits: { maxBytes: 1000 } });
    const results = pushAll(batcher, ['a'.repeat(600), 'b'.repeat(600), 'c']);
    expect(await codeOf(batcher.push('d'.repeat(2000)))).toBe('POOLGEN_TOO_LARGE');
    expect((await Promise.all(results)).map((text) => text[0])).toEqual(['a', 'b', 'c']);
  });

  test('a batch whose worker crashes is tried again', async () => {
    const { echo } = testApp(fixture).clients;
    expect(await Promise.all(pushAll(echo, ['crash', 'b']))).toEqual(['crash 1.2', 'b 1.2']);
  });
});

describe('taking items back', () => {
  test('popAt returns the item and rejects its push', async () => {
    const { app, batcher, batches } = open({ limit: 10 });
    const failures = record(app, 'failed');
    const [a, b] = pushAll(batcher, ['a', 'b']);
    await batcher.$cast.push('c');
    expect([batcher.popAt(3), batcher.popAt(0.5)]).toEqual([undefined, undefined]);
    expect([batcher.popAt(-1), batcher.popAt(0), batcher.size]).toEqual(['c', 'a', 1]);
    expect(await codeOf(a)).toBe('POOLGEN_REMOVED');
    await batcher.flush();
    expect([await b, batches, failures]).toEqual(['b', [['b']], []]);
  });

  test('an abort or a deadline frees the place and the listener', async () => {
    const { batcher, batches } = open();
    const controller = new AbortController();
    const { signal } = controller;
    await Promise.all(pushAll(batcher.$with({ signal }), [1, 2, 3]));
    expect(getEventListeners(signal, 'abort')).toEqual([]);

    const aborted = pushAll(batcher.$with({ signal }), [4, 5]).map(failureOf);
    controller.abort('enough');
    expect([batcher.size, getEventListeners(signal, 'abort')]).toEqual([0, []]);
    expect(await Promise.all(aborted)).toEqual(['enough', 'enough']);
    expect(await failureOf(batcher.$with({ signal }).push(6))).toBe('enough');
    expect(await codeOf(batcher.$with({ deadline: 5 }).push(7))).toBe('POOLGEN_DEADLINE');
    await batcher.$idle();
    expect(batches).toEqual([[1, 2, 3]]);
  });

  test('a running batch is aborted once all its items are', async () => {
    const { batcher } = open({ name: 'echo', grace: 'never' });
    const controller = new AbortController();
    const onProgress = () => controller.abort('enough');
    const item = batcher.$with({ signal: controller.signal, onProgress }).push('hang');
    expect(await failureOf(item)).toBe('enough');
    expect(await batcher.push('next')).toBe('next 2.1');
  });
});

describe('the queue', () => {
  test('counts items, and holds casts back while the handler is slow', async () => {
    const { batcher, batches, gate } = openSlow({ queue: { max: 4 } });
    const accepted = [];
    for (let n = 1; n <= 10; n++) void batcher.$cast.push(n).then(() => accepted.push(n));
    await batches.until(1);
    expect(accepted).toHaveLength(7);
    expect(batcher.$stats()).toMatchObject({ running: 3, queued: 4, buffered: 1, blocked: 3 });

    const flushed = batcher.flush();
    gate.open();
    await flushed;
    expect(batches.flat()).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  });

  test('10,000 awaited casts pass through a queue smaller than a batch', async () => {
    const { batcher, batches } = open({ limit: 100, queue: { max: 4 } });
    let most = 0;
    for (let n = 0; n < 10_000; n++) {
      await batcher.$cast.push(n);
      most = Math.max(most, batcher.size);
    }
    await batcher.$stop();
    expect(most).toBe(4);
    expect(batches.flat()).toEqual(Array.from({ length: 10_000 }, (_, n) => n));
  });

  test.each([{ max: 1, whenFull: 'reject' }, { max: 0 }])('%o rejects when full', async (queue) => {
    const { batcher, gate } = openSlow({ limit: 1, queue });
    const results = pushAll(batcher, [1, 2].slice(0, queue.max + 1));
    expect(await codeOf(batcher.push(3))).toBe('POOLGEN_QUEUE_FULL');
    results.push(batcher.$with({ force: true }).push(4));
    gate.open();
    expect((await Promise.all(results)).at(-1)).toBe(4);
  });

  test('stop releases a waiter, and rejects what is left at its timeout', async () => {
    const { app, batcher, batches } = openSlow({ queue: { max: 2 } });
    const codes = pushAll(batcher, [1, 2, 3, 4, 5, 6]).map(codeOf);
    await batches.until(1);
    await app.stop({ timeout: 5 });
    expect(await Promise.all(codes)).toEqual(Array(6).fill('POOLGEN_STOPPED'));
    expect(batcher.$stats()).toMatchObject({ state: 'stopped', failed: 6, queued: 0 });
  });

  test('$idle waits for buffered items', async () => {
    const { batcher, batches } = open({ maxWait: 20 });
    await batcher.$cast.push(1);
    await batcher.$idle();
    expect(batches).toEqual([[1]]);
  });

  test('giving up rejects the buffered items too', async () => {
    const supervisor = { maxRestarts: 0 };
    const batchers = { echo: { supervisor, limit: 2, maxWait: 'never' } };
    const { echo } = testApp(fixture, { supervisor, batchers }).clients;
    const codes = pushAll(echo, ['crash', 'b', 'buffered']).map(codeOf);
    expect(await Promise.all(codes)).toEqual(Array(3).fill('POOLGEN_WORKER_CRASHED'));
  });
});
