// A large reply is decoded over several turns of the event loop, in which anything may happen.
import { describe, expect, it, onTestFinished } from 'vitest';
import { failureOf, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('bulk');

/** Each milestone takes longer than a slice, and calls `act` with its number. */
function open(isolation, act = () => {}, ms = 3) {
  globalThis.onMilestone = (index) => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    act(index);
  };
  onTestFinished(() => delete globalThis.onMilestone);
  const app = testApp(fixture, { isolation });
  return { app, tables: app.clients.tables };
}

/** Acts between two slices, when a part of the value has been decoded. */
const midway = (act) => (index) => index === 3 && setImmediate(act);
const nameOf = ([{ name }]) => name.split(',')[0];

describe.each(['thread', 'process'])('%s', (isolation) => {
  it.each(['rows', 'loose'])('the event loop turns while %s are decoded', async (method) => {
    const log = [];
    const { tables } = open(isolation, (index) => {
      log.push(index);
      if (index > 0) setImmediate(() => log.push('turn'));
    });
    const rows = await tables[method]('a');
    expect([rows.length, rows.at(-1)]).toMatchObject([10_000, { id: 9999 }]);
    expect(log.slice(1, 7)).toEqual([1, 'turn', 2, 'turn', 3, 'turn']);
  });

  it('results keep their order, and the pool is idle only after the last', async () => {
    const { tables } = open(isolation);
    const order = [];
    void tables.rows('large').then((rows) => order.push(nameOf(rows)));
    void tables.echo({ id: 1, name: 'small' }).then(({ name }) => order.push(name));
    void tables.rows('larger').then((rows) => order.push(nameOf(rows)));
    await tables.$idle();
    expect(order).toEqual(['large', 'small', 'larger']);
  });

  it("progress and a stream's items keep their order", async () => {
    const order = [];
    const onProgress = (rows) => order.push(nameOf(rows));
    const pages = open(isolation).tables.$with({ onProgress }).pages();
    for await (const rows of pages) order.push(nameOf(rows));
    expect(order).toEqual(['progress', 'short progress', 'first', 'second', 'third']);
  });

  it('an abort rejects at once, and harms nothing else', async () => {
    const controller = new AbortController();
    let reached;
    const { app, tables } = open(isolation, (index) => {
      reached = index;
      midway(() => controller.abort(new Error('enough')))(index);
    });
    const crashes = record(app, 'crash');
    await failureOf(tables.$with({ signal: controller.signal }).rows('a'));
    expect(reached).toBe(3);
    expect(nameOf(await tables.rows('b'))).toBe('b');
    expect(crashes).toEqual([]);
  });

  it('a timeout does not end a job whose result has arrived', async () => {
    const { tables } = open(isolation, undefined, 110);
    await tables.echo({ id: 1, name: 'started' });
    expect(nameOf(await tables.$with({ timeout: 800 }).rows('a'))).toBe('a');
  });

  it('nor one whose result is still arriving when the time is up', async () => {
    const { tables } = open(isolation);
    await tables.echo({ id: 1, name: 'started' });
    const onProgress = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 900);
    expect(nameOf(await tables.$with({ timeout: 800, onProgress }).late())).toBe('late');
  });

  it('a result outlives the worker that sent it', async () => {
    const { app, tables } = open(isolation, undefined, 20);
    const crashes = record(app, 'crash');
    expect(nameOf(await tables.lastWords())).toBe('last');
    await crashes.until(1);
  });

  it('a stop waits for it', async () => {
    let stopped;
    const { app, tables } = open(
      isolation,
      midway(() => (stopped = app.stop())),
    );
    expect(nameOf(await tables.rows('a'))).toBe('a');
    await stopped;
  });

  it('a part that cannot be decoded fails that call alone', async () => {
    const { tables } = open(isolation, (index) => {
      if (index === 5) throw new Error('not this one');
    });
    const calls = [failureOf(tables.rows('a')), tables.echo({ id: 1, name: 'b' })];
    expect(await Promise.all(calls)).toMatchObject([{ code: 'POOLGEN_NOT_SENDABLE' }, { id: 1 }]);
  });

  it('$stats() counts the values that belie their types, and no others', async () => {
    const { tables } = open(isolation);
    await Promise.all([tables.rows('a'), tables.loose('b'), tables.echo({ id: 1, name: 'c' })]);
    for await (const rows of tables.pages()) expect(rows).not.toEqual([]);
    expect(tables.$stats().fallbacks).toEqual({ args: 0, results: 0 });
    await Promise.all([tables.echo({ id: null }), tables.loose(7)]);
    expect(tables.$stats().fallbacks).toEqual({ args: 2, results: 1 });
  });
});
