// Instances of classes, sent through generated clients.
import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { failureOf, ISOLATIONS, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('ledger');
const { Fragile, Money, Point, Printer, Square } = await fixture.load('money.js');
const { Overdrawn } = await fixture.load('errors.js');

const money = (cents) => new Money(BigInt(cents));
const centsOf = (value) => value instanceof Money && Number(value.cents);
const refused = (pattern) => ({
  code: 'POOLGEN_NOT_SENDABLE',
  message: expect.stringMatching(pattern),
});

function open(isolation) {
  const app = testApp(fixture, { isolation });
  return { app, ...app.clients };
}

describe.each(['thread', 'process'])('%s', (isolation) => {
  it('sends an instance wherever a value goes', async () => {
    const { books } = open(isolation);
    expect(centsOf(await books.sum([{ price: money(2) }, { price: money(3) }]))).toBe(5);
    const [[key, inner]] = await books.echo(new Map([[money(1), { list: [money(2)] }]]));
    expect([key, inner.list[0]].map(centsOf)).toEqual([1, 2]);
    expect(await books.plain(new Point(1, 2))).toStrictEqual(new Point(1, 2));

    const seen = [];
    const watched = books.$with({ onProgress: (value) => seen.push(centsOf(value)) });
    for await (const item of watched.count(money(4))) seen.push(centsOf(item));
    expect(seen.sort()).toEqual([4, 8, 8]);

    const error = await failureOf(books.overdraw(money(7)));
    expect([error instanceof Overdrawn, error.status, centsOf(error.by)]).toEqual([true, 402, 7]);

    const params = await books.visit(
      new URL('https://a.example/?q=1'),
      new Headers({ accept: 'a/b' }),
    );
    expect([params instanceof URLSearchParams, `${params}`]).toEqual([true, 'q=1&accept=a%2Fb']);
  });

  it('fails only the call whose definition throws', async () => {
    const { app, books } = open(isolation);
    const [crashes, failures] = [record(app, 'crash'), record(app, 'failed')];
    const watched = books.$with({ onProgress() {} });
    for (const [step, cause] of [
      ['encode', 'not now'],
      ['decode', 'not here'],
    ]) {
      const failure = refused(new RegExp(`fragile.*${cause}`));
      expect(await failureOf(books.echo([new Fragile(step)]))).toMatchObject(failure);
      expect(await failureOf(books.spoil(step, 'result'))).toMatchObject(failure);
      expect(await failureOf(watched.spoil(step, 'progress'))).toMatchObject(failure);
      expect(await failureOf(books.spoil(step, 'error'))).toMatchObject({
        name: 'RangeError',
        message: 'kept',
        value: undefined,
      });
    }
    await books.$cast.echo(new Fragile('decode'));
    expect(await failures.until(1)).toMatchObject([{ error: refused(/not here/) }]);
    expect([await books.echo(1), crashes.length]).toEqual([1, 0]);
  });
});

describe.each(ISOLATIONS)('an instance crosses: %s', (isolation) => {
  it('in a nested call, a batch and the args of a member', async () => {
    const { clerk, entries, purses } = open(isolation);
    expect(centsOf(await clerk.twice(money(3)))).toBe(6);
    expect(centsOf((await entries.push({ id: 'a', price: money(4) })).price)).toBe(4);
    const purse = await purses.start('all', money(10));
    expect(centsOf((await purse.add(money(1)))[0])).toBe(11);
  });

  it('in saved state', async () => {
    const { app, sleepy } = open(isolation);
    const naps = record(app, 'hibernate');
    await sleepy.add(money(1));
    await naps.until(naps.length + 1);
    const [total, bank] = await sleepy.add(money(2));
    expect([centsOf(total), bank]).toEqual([3, 'bank.example']);
  });
});

it('routes by what an instance holds', async () => {
  const { shards } = open('inline');
  const totals = [];
  for (let i = 0; i < 8; i++) totals.push(centsOf((await shards.add(money(2 ** i)))[0]));
  // One worker would have had them all, had the keys been equal.
  expect(totals.at(-1)).toBeLessThan(255);
  expect(centsOf((await shards.add(money(128)))[0])).toBe(totals.at(-1) + 128);
});

describe('a type that leaves a part to the run-time check', () => {
  it('takes what can cross, and refuses the rest by name', async () => {
    const { books, entries } = open('thread');
    class Filtering {
      id = 'a';
      filter() {}
    }
    for (const send of [(order) => books.order(order), (order) => entries.push(order)]) {
      const plain = { id: 'a', printer: { pages: 2 } };
      expect(await send(plain)).toEqual(plain);
      for (const [order, pattern] of [
        [{ id: 'a', printer: new Printer() }, /\.printer is an instance of Printer.*under values/],
        [{ extra: 1, printer: new Printer() }, /\.printer is an instance of Printer/],
        [{ id: 'a', printer: new PassThrough() }, /\.printer is an instance of PassThrough/],
        [{ id: 'a', filter: () => true }, /\.filter is a function/],
        [new Filtering(), /\.filter is a function/],
      ]) {
        expect(await failureOf(send(order))).toMatchObject(refused(pattern));
      }
    }
    // Where no type promises its methods, the rule of structuredClone holds.
    expect(await books.echo(new Printer())).toStrictEqual({ pages: 1 });
  });

  it.each(['pool', 'batcher'])('holds for a call from a worker to a %s', async (via) => {
    const { clerk } = open('thread');
    expect((await clerk.order(via, 'size')).size.area).toBe(9);
    expect(await failureOf(clerk.order(via, 'printer'))).toMatchObject(
      refused(/\.printer is an instance/),
    );
  });
});

it('reads the getters that an interface names, and no others', async () => {
  const { books, entries } = open('thread');
  const order = { id: 'a', size: new Square(3) };
  const whole = { id: 'a', size: { side: 3, area: 9 } };
  expect([await books.order(order), await entries.push(order)]).toStrictEqual([whole, whole]);
  expect(await books.square(2)).toStrictEqual({ side: 2, area: 4 });
  expect(await books.echo(new Square(2))).toStrictEqual({ side: 2 });
});
