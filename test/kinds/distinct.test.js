import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { createGate, createLog } from './support.js';

const fixture = await loadFixture('batches');
const { desk } = await fixture.load('desk.js');

/** The batcher has a limit of 3 and no maxWait. `handle` stands in for the body of its onBatch. */
function open({ isolation = 'inline', name = 'plain', handle = (items) => items, ...options }) {
  const app = testApp(fixture, { isolation, batchers: { [name]: { distinct: true, ...options } } });
  const batches = createLog();
  desk.handle = (items) => {
    batches.add(items);
    return handle(items);
  };
  const batcher = app.clients[name];
  const outcomesOf = async (items) => {
    const outcomes = Promise.allSettled(items.map((item) => batcher.push(item)));
    await batcher.flush();
    return (await outcomes).map(({ value, reason }) => reason?.message ?? value);
  };
  return { app, batcher, batches, outcomesOf };
}

const twice = (make) => [make(), make()];
const tower = () => Array.from({ length: 40 }).reduce((below) => [below, below], 0);

describe.each(ISOLATIONS)('distinct on %s', (isolation) => {
  test('counts equal items once for the limit, and gives each push the outcome', async () => {
    const handle = (items) => items.map((n) => (n === 2 ? new RangeError('two') : 10 * n));
    const { batcher, batches, outcomesOf } = open({ isolation, handle });
    expect(await outcomesOf([1, 2, 1, 2, 3, 1])).toEqual([10, 'two', 10, 'two', 30, 10]);
    expect(batches).toEqual([[1, 2, 3], [1]]);
    expect(batcher.$stats()).toMatchObject({ completed: 4, failed: 2, batches: 2 });
  });

  test('compares content, in any order of properties, and never across types', async () => {
    const { batcher, outcomesOf } = open({ isolation, limit: 100, handle: ({ length }) => length });
    const shared = { n: 1 };
    const pairs = [
      [
        { a: 1, b: { c: [2], d: 3 } },
        { b: { d: 3, c: [2] }, a: 1 },
      ],
      [
        [shared, shared],
        [{ n: 1 }, { n: 1 }],
      ],
      [new Set([1, 2]), new Set([2, 1])],
      ...[1, '1', 1n, NaN, null, 'null', undefined, 'a","b'].map((value) => [value, value]),
      ...[() => [1, 2], () => [2, 1], () => ({ 0: 1, 1: 2, length: 2 }), () => ['a', 'b']].map(
        twice,
      ),
      ...[1, 2].flatMap((n) =>
        [
          () => new Date(n),
          () => new URL(`file:///${n}`),
          () => new Map([[{ n }, n]]),
          () => Uint8Array.of(n),
          () => Int8Array.of(n),
          () => new RegExp(`a{${n}}`),
          () => ({ long: 'x'.repeat(999) + n }),
        ].map(twice),
      ),
      twice(tower),
    ];
    expect(new Set(await outcomesOf(pairs.flat()))).toEqual(new Set([pairs.length]));
    expect(batcher.$stats().batches).toBe(1);
  });

  test('goes by the key if there is one, which then makes no batches of its own', async () => {
    const { batcher } = open({ isolation, name: 'tenants', limit: 9 });
    const row = (id, text) => ({ owner: { id }, text });
    const rows = [row(1, 'a'), row(2, 'b'), row(1, 'c'), row('1', 'd'), { text: 'e' }];
    const results = [...rows, { text: 'e' }, { text: 'f' }].map((each) => batcher.push(each));
    results.push(batcher.$with({ key: 2 }).push(row(3, 'g')));
    await batcher.flush();
    expect(new Set(await Promise.all(results))).toEqual(new Set(['abdef']));
  });

  test('numbers and reverses what is left', async () => {
    const { outcomesOf } = open({ isolation, name: 'pairs' });
    expect(await outcomesOf([...'abac'])).toEqual(['2:a', '1:b', '2:a', '0:c']);
  });

  test('keeps an item for the push that is not aborted, at any stage', async () => {
    const gate = createGate();
    const handle = (items) => gate.wait().then(() => items.map(({ id }) => id));
    const { batcher, batches } = open({ isolation, handle, key: 'id', limit: 2 });
    const doomed = (id) => {
      const controller = new AbortController();
      const failure = failureOf(batcher.$with({ signal: controller.signal }).push({ id, gone: 1 }));
      return () => (controller.abort('enough'), failure);
    };
    const kept = [];
    const keep = (...ids) => kept.push(...ids.map((id) => batcher.push({ id })));
    const running = doomed(1);
    keep(1, 2);
    await batches.until(1);
    const queued = doomed(3);
    keep(3, 4);
    await doomed(9)();
    const buffered = doomed(5);
    keep(5);
    expect(await Promise.all([running(), queued(), buffered()])).toEqual(Array(3).fill('enough'));
    keep(6);
    gate.open();
    expect(await Promise.all(kept)).toEqual([1, 2, 3, 4, 5, 6]);
    expect(batches.slice(1)).toEqual([
      [{ id: 3 }, { id: 4 }],
      [{ id: 5 }, { id: 6 }],
    ]);
  });

  test('retries the same batch, and reports each cast that fails', async () => {
    const handle = () => Promise.reject(new Error('down'));
    const { app, batcher, batches } = open({ isolation, handle, retry: { attempts: 2 } });
    const failures = record(app, 'failed');
    await Promise.all([1, 1, 2, 3].map((n) => batcher.$cast.push(n)));
    expect((await failures.until(1))[0].items).toEqual([1, 1, 2, 3]);
    expect(batches).toEqual(twice(() => [1, 2, 3]));
  });
});

test('an instance or a circle that goes by reference equals only itself', async () => {
  class Secret {
    #value;
    constructor(value) {
      this.#value = value;
    }
    valueOf() {
      return this.#value;
    }
  }
  const circle = () => {
    const item = {};
    return Object.assign(item, { item });
  };
  const { outcomesOf } = open({ limit: 100, handle: ({ length }) => length });
  const items = [
    new Secret(1),
    new Secret(2),
    ...twice(circle),
    ...twice(() => ({ act() {} })),
    ...twice(Symbol),
  ];
  expect(new Set(await outcomesOf([...items, ...items]))).toEqual(new Set([items.length]));
});

test('a batch that is split keeps equal items together, and each hears its progress', async () => {
  const { batcher } = open({ isolation: 'thread', name: 'echo', limits: { maxBytes: 1000 } });
  const heard = [];
  const pushes = [...'abab'].map((letter, index) =>
    batcher.$with({ onProgress: () => heard.push(index) }).push(letter.repeat(600)),
  );
  const endings = (await Promise.all(pushes)).map((text) => text.slice(599));
  expect([endings, heard]).toEqual([
    ['a 1.1', 'b 2.1', 'a 1.1', 'b 2.1'],
    [0, 2, 1, 3],
  ]);
});
