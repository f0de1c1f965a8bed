import { expect, test } from 'vitest';
import { Server } from './server.js';
import { projectWith, word, worker } from './sources.js';

const SHOP = {
  'src/main.ts': `
    export * from './generated/pools/index.js';
    export * from './errors.js';
    export * from './money.js';
    export { transfer, PoolgenError } from 'poolgen';
    export { serveDashboard } from 'poolgen/dashboard';`,
  'src/errors.ts': `
    export class Refused extends Error {}
    export class SoldOut extends Refused {}`,
  'src/money.ts': `
    import { defineValue } from 'poolgen';
    export class Money {
      constructor(readonly cents: number) {}
      twice(): Money { return new Money(this.cents * 2); }
    }
    export const money = defineValue(Money, {
      encode: ({ cents }) => cents,
      decode: (cents) => new Money(cents),
    });`,
  'src/outside.ts': `export const greet = (name: string): string => 'hello ' + name;`,
  'src/shop.ts': `
    import { Refused } from './errors.js';
    import { callbacks } from './generated/pools/index.js';
    import type { Money } from './money.js';
    export class Shop {
      private n = 0;
      next(): number { return ++this.n; }
      refuse(): void { throw new Refused('no'); }
      knows(error: Error): boolean { return error instanceof Refused; }
      twice(money: Money): Money { return money.twice(); }
      measure(bytes: ArrayBuffer): number { return bytes.byteLength; }
      greet(): Promise<string> { return callbacks.shop.greet('shop'); }
    }`,
};

test.each([
  ['in production', {}],
  ['in dev mode', { NODE_ENV: 'development' }],
])('%s, two bundles of a project share one app, and all works from both', async (_, env) => {
  const yaml = `bundle: true
errors: [./src/errors.ts]
values: [./src/money.ts]
pools:
  shop: { worker: ./src/shop.ts#Shop, size: 1, callbacks: { greet: ./src/outside.ts#greet } }`;
  const server = new Server(await projectWith(yaml, SHOP), env);
  const tour = async (kept, name) => {
    const { app, shop, callbacks, transfer, serveDashboard, ...classes } = kept[name];
    const { Refused, SoldOut, Money, PoolgenError } = classes;
    const refusal = await shop.refuse().catch((error) => error);
    const bytes = new ArrayBuffer(100_000);
    const money = await shop.twice(new Money(2));
    const dashboard = await serveDashboard(app);
    const metrics = await (await fetch(`${dashboard.url}/metrics`)).text();
    await dashboard.close();
    return {
      count: await shop.next(),
      errors: [refusal instanceof Refused, refusal instanceof SoldOut],
      isKnown: await shop.knows(new Refused()),
      own: await shop.measure(() => {}).catch((error) => error instanceof PoolgenError),
      money: [money.twice().cents, money instanceof Money],
      moved: [await shop.measure(transfer(bytes)), bytes.byteLength],
      greetings: [await shop.greet(), await callbacks.shop.greet('app')],
      isShown: metrics.includes('"shop"'),
    };
  };
  const outcome = (count) => ({
    count,
    errors: [true, false],
    isKnown: true,
    own: true,
    money: [8, true],
    moved: [100_000, 0],
    greetings: ['hello shop', 'hello app'],
    isShown: true,
  });
  await server.evaluate('page');
  expect(await server.run(tour, 'page')).toEqual(outcome(1));
  await server.evaluate('route');
  expect(await server.run(tour, 'route')).toEqual(outcome(2));
  expect(await server.run(tour, 'page')).toEqual(outcome(3));
  expect(await server.run(({ threads }) => threads())).toBe(1);

  await server.run(({ page }) => page.app.stop());
  await server.evaluate('later');
  expect(await server.run(({ later }) => later.shop.next())).toBe(1);
});

test('inline workers, callbacks and routers come from the newest evaluation', async () => {
  const outside = (text, index) => `
    export const greet = (): string => '${text}';
    export const route = (): number => ${index};`;
  const project = await projectWith(
    `pools:
  speaker: { worker: ./src/speaker.ts#Speaker, isolation: inline }
  counter:
    worker: ./src/counter.ts#Counter
    isolation: inline
    size: 2
    mode: ./src/outside.ts#route
    callbacks: { greet: ./src/outside.ts#greet }`,
    { 'src/outside.ts': outside('hello', 0) },
  );
  const server = new Server(project);
  const tour = ({ first: { speaker, counter, callbacks } }) =>
    Promise.all([speaker.say(), counter.next(), callbacks.counter.greet()]);
  await server.evaluate('first');
  expect(await server.run(tour)).toEqual(['one', 1, 'hello']);
  project.write({ 'src/word.ts': word('two'), 'src/outside.ts': outside('hi', 1) });
  await server.evaluate();
  expect(await server.run(tour)).toEqual(['two', 1, 'hi']);
  // The first counter was not replaced.
  expect(await server.run(({ first }) => first.counter.$worker(0).next())).toBe(2);
});

test('new generated code replaces the app behind the clients that users hold', async () => {
  const project = await projectWith(`bundle: true
pools:
  speaker: { worker: ./src/speaker.ts#Speaker, size: 1 }
schedulers:
  clock: { worker: ./src/counter.ts#Counter, jobs: { next: { every: 1h } } }`);
  const server = new Server(project);
  await server.evaluate('first');
  await server.run(async (kept) => {
    const { app, speaker } = kept.first;
    await app.start();
    kept.say = speaker.say;
    kept.patient = speaker.$with({ priority: 'high' });
    kept.ready = [];
    app.on('ready', ({ name }) => kept.ready.push(name));
    kept.clockReady = new Promise((go) => app.on('ready', ({ name }) => name === 'clock' && go()));
    kept.oldClock = globalThis[Symbol.for('poolgen.supervisors')].get(app).find('clock');
    await kept.hold(speaker);
  });

  const more = 'add(a: number, b: number): number { return a + b; }';
  project.write({ 'src/speaker.ts': worker({ more }), 'src/word.ts': word('two') });
  await server.run(({ first }) => void first.speaker.$stats());
  expect(await server.warnings()).toEqual([expect.stringContaining('poolgen build')]);
  await project.build();
  await server.evaluate();
  const calls = ({ main, first, say, patient }) =>
    Promise.all([main.speaker.add(1, 2), first.speaker.add(3, 4), say(), patient.say()]);
  expect(await server.run(calls)).toEqual([3, 7, 'two', 'two']);

  const schedules = async ({ main, clockReady, oldClock, ready, turn }) => {
    await clockReady.then(turn);
    const runs = [main.clock, oldClock.client].map((each) => each.$list()[0].active);
    return { runs, ready };
  };
  expect(await server.run(schedules)).toEqual({ runs: [true, false], ready: ['speaker', 'clock'] });
  project.write({ go: '' });
  expect(await server.run(({ held }) => held)).toBe('one');
  await expect.poll(() => server.run(({ threads }) => threads()), { timeout: 30_000 }).toBe(1);
  expect(await server.warnings()).toEqual([]);
});
