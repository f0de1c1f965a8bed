import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failureOf, ISOLATIONS, record } from '../support/apps.js';
import { itemsOf, open } from './hubs.js';

const ids = (members) => members.map((member) => member.$id);

describe.each(ISOLATIONS)('for(key) on %s', (isolation) => {
  test('starts one member for racing calls, with the args of the first', async () => {
    const { carts, log } = open(isolation);
    const idle = carts.for('idle');
    expect([idle.$id, idle.$group, carts.$stats().state]).toEqual(['idle', 'default', 'idle']);

    const args = { owner: 'Ann' };
    const first = carts.for('a', args).add('x');
    args.owner = isolation === 'inline' ? 'Ann' : 'changed later';
    const calls = [first, carts.for('a', { owner: 'Bob' }).add('y'), carts.for('b').add('z')];
    expect(await Promise.all(calls)).toEqual([1, 2, 1]);
    expect(await carts.for('a').show()).toEqual({ id: 'a', owner: 'Ann', items: ['x', 'y'] });
    expect([...log]).toEqual(['init a', 'init b']);
    expect([ids(carts.list('default')), carts.count(), carts.get('idle')]).toEqual([
      ['a', 'b'],
      2,
      undefined,
    ]);
    expect(await carts.get('b').add('w')).toBe(2);
    expect(await carts.group('default').$all.add('all')).toMatchObject([
      { value: 3 },
      { value: 3 },
    ]);
  });

  test('takes any text as a key, and nothing else', async () => {
    const { carts } = open(isolation);
    const started = await carts.start('default');
    await started.add('own');
    const keys = ['', '__proto__', '\ud800', '\ud801', 'a\0b', started.$id];
    expect(await Promise.all(keys.map((key) => carts.for(key).add('x')))).toEqual(
      keys.map(() => 1),
    );
    for (const key of keys) expect((await carts.for(key).show()).id).toBe(key);
    expect([carts.count(), carts.get(started.$id)]).toEqual([keys.length + 1, started]);
    expect(() => carts.for(42)).toThrow('carts.for needs text as its key, but got number');
  });

  test('sends the calls after $stop() to a fresh member, once the old one has gone', async () => {
    const { carts, log, holdAt } = open(isolation);
    const cart = carts.for('a');
    const stopping = holdAt('stop a');
    const before = [cart.add('1'), cart.add('2')];
    const stopped = cart.$stop();
    const between = [carts.for('a', { owner: 'Bob' }).add('3'), cart.add('4'), cart.show()];
    const stoppedAgain = cart.$stop();
    const after = cart.add('5');

    await stopping.reached;
    expect([carts.count(), carts.get('a'), [...log]]).toEqual([0, undefined, ['init a', 'stop a']]);
    stopping.open();
    expect(await Promise.all([...before, ...between, after])).toEqual([
      ...[1, 2, 1, 2],
      { id: 'a', owner: 'Bob', items: ['3', '4'] },
      1,
    ]);
    await Promise.all([stopped, stoppedAgain, carts.for('nobody').$stop()]);
    expect([...log]).toEqual(['init a', 'stop a', 'init a', 'stop a', 'init a']);
  });

  test('hands the calls behind job.retire() to a fresh member, in order', async () => {
    const { carts, log } = open(isolation);
    const cart = carts.for('a', { owner: 'Ann' });
    const next = carts.for('a', { owner: 'Bob' });
    const calls = [cart.add('1'), cart.close(), next.add('2'), cart.add('3'), cart.show()];
    expect((await Promise.all(calls)).at(-1)).toEqual({ id: 'a', owner: 'Bob', items: ['2', '3'] });
    await cart.close();
    expect(await cart.add('4')).toBe(1);
    expect([...log]).toEqual(['init a', 'stop a', 'init a', 'stop a', 'init a']);
    expect(carts.$stats().workers).toMatchObject([{ member: 'a', restarts: 0 }]);
  });

  test('rejects the calls that wait for a failing onInit, and tries again at the next', async () => {
    const { carts, failAt } = open(isolation);
    failAt('init a');
    const errors = await Promise.all(['x', 'y'].map((it) => failureOf(carts.for('a').add(it))));
    for (const error of errors) {
      expect(error).toMatchObject({
        code: 'POOLGEN_START_FAILED',
        cause: { message: 'No init a' },
      });
    }
    expect([carts.count(), carts.$stats().workers]).toEqual([0, []]);
    expect(await carts.for('a').add('z')).toBe(1);
  });

  test('keeps its state through hibernation, and its key through $restart()', async () => {
    const { app, carts } = open(isolation, { hibernateAfter: 1 });
    const asleep = record(app, 'hibernate');
    const cart = carts.for('a', { owner: 'Ann' });
    await cart.add('x');
    expect(await asleep.until(1)).toMatchObject([{ name: 'carts', member: 'a' }]);
    expect(await carts.for('a').add('y')).toBe(2);
    await carts.$restart();
    expect(await carts.for('a').show()).toEqual({ id: 'a', owner: 'Ann', items: [] });

    await carts.$stop();
    await expect(cart.add('z')).rejects.toMatchObject({ code: 'POOLGEN_STOPPED' });
    await carts.$restart();
    expect([carts.count(), await cart.add('z')]).toEqual([0, 1]);
  });

  test('has $cast, $map, $with and streams, which find the member as they are first read', async () => {
    const { carts } = open(isolation);
    const cart = carts.for('a').$with({ priority: 'high' });
    const unread = cart.each();
    expect([cart.$id, carts.$stats().workers]).toEqual(['a', []]);
    await cart.$cast.add('old');
    await cart.$stop();
    expect(await itemsOf(cart.$map.add(['x', 'y']))).toEqual([1, 2]);
    expect(await itemsOf(unread)).toEqual(['x', 'y']);
  });

  test('lets stopping members finish their calls to one another', async () => {
    const { carts, holdAt, log } = open(isolation);
    await carts.for('b').add('old');
    const held = holdAt('hold a');
    const gift = carts.for('a').give('b', 'gift');
    await held.reached;
    const stopped = carts.stopGroup('default');
    const late = carts.for('b').add('late');
    held.open();
    expect(await Promise.all([gift, late, stopped])).toEqual([2, 1, undefined]);
    expect(log.filter((line) => line.endsWith('b'))).toEqual(['init b', 'stop b', 'init b']);
  });

  test.each([
    ['$stop()', 'a', (carts) => carts.for('a').$stop()],
    ['stopGroup', 'b', (carts) => carts.stopGroup('default')],
  ])('rejects a call that %s would wait for, and that waits for it', async (_, key, stop) => {
    const { carts, holdAt } = open(isolation);
    await carts.for('b').add('old');
    const held = holdAt('hold a');
    const gift = failureOf(carts.for('a').giveByVisitor(key));
    await held.reached;
    const stopped = stop(carts);
    held.open();
    expect((await gift).code).toBe('POOLGEN_NO_WORKER_FREE');
    await stopped;
    expect(carts.$stats().workers.map(({ member }) => member)).not.toContain(key);
  });

  test('works from inside a worker', async () => {
    const { carts, visitor } = open(isolation);
    const act = async ({ carts }) => {
      const cart = carts.for('a', { owner: 'Ann' });
      const seen = [cart.$id, cart.$group, await cart.add('x')];
      await cart.$with({ priority: 'high' }).$cast.add('y');
      for await (const count of cart.$map.add(['z'])) seen.push(count);
      for await (const item of cart.each()) seen.push(item);
      const listed = carts.get('a');
      await cart.$stop();
      seen.push(await cart.add('fresh'), await listed.add('late').catch((error) => error.code));
      try {
        carts.for(null);
      } catch (error) {
        seen.push(error.code);
      }
      return seen;
    };
    expect(await visitor.run(String(act))).toEqual([
      ...['a', 'default', 1, 3, 'x', 'y', 'z', 1],
      ...['POOLGEN_STOPPED', 'POOLGEN_BAD_CONFIG'],
    ]);
    expect(await carts.for('a').show()).toEqual({ id: 'a', owner: 'Ann', items: ['fresh'] });
  });
});

test('the calls behind a member that is given up go to a fresh one', async () => {
  const { app, carts } = open('thread', { supervisor: { maxRestarts: 0 } });
  const gaveUp = record(app, 'gaveUp');
  const cart = carts.for('a');
  const calls = [cart.add('1'), failureOf(cart.exit()), cart.add('2'), cart.add('3')];
  expect(await Promise.all(calls)).toMatchObject([1, { code: 'POOLGEN_WORKER_CRASHED' }, 1, 2]);
  expect(await gaveUp.until(1)).toMatchObject([{ member: 'a' }]);
});

test('a delayed call starts nothing until it is due, and outlives the member', async () => {
  const { carts, log } = open('inline');
  const never = new AbortController();
  const distant = failureOf(carts.for('a').$with({ delay: '1h', signal: never.signal }).add('x'));
  expect([carts.$stats().workers, carts.groups()]).toEqual([[], []]);
  await carts.for('a').add('now');
  carts.$pause();
  const soon = carts.for('a', { owner: 'Bob' }).$with({ delay: 1 }).show();
  const stopped = carts.stopGroup('default');
  carts.$resume();
  await stopped;
  expect(await soon).toEqual({ id: 'a', owner: 'Bob', items: [] });
  await carts.for('a').$stop();
  never.abort(new Error('enough'));
  expect((await distant).message).toBe('enough');
  expect([...log]).toEqual(['init a', 'stop a', 'init a', 'stop a']);
});

test('a call that is refused or withdrawn leaves no member behind', async () => {
  const { carts, log } = open('thread');
  const unsendable = carts.for('a', { owner: () => {} }).add('x');
  await expect(unsendable).rejects.toThrow('The args of carts.for');
  await expect(carts.for('b').add(() => {})).rejects.toThrow('An argument of carts.add');
  await carts.for('c').add('x');
  carts.$pause();
  const removed = failureOf(carts.for('d').add('x'));
  expect(await carts.$clear()).toBe(1);
  expect((await removed).code).toBe('POOLGEN_REMOVED');
  expect([carts.$stats().workers, [...log]]).toMatchObject([[{ member: 'c' }], ['init c']]);
});

test('events and diagnostics channels name the member', async () => {
  const { app, hub } = open('inline');
  const [retries, failures] = [record(app, 'retry'), record(app, 'failed')];
  const started = [];
  const hear = (message) => message.app === app && started.push(message);
  subscribe('poolgen:job:start', hear);
  onTestFinished(() => unsubscribe('poolgen:job:start', hear));

  await hub.of('Room').for('1', { title: 'A' }).$cast.flaky();
  const names = { name: 'hub', member: '1', memberClass: 'Room', method: 'flaky' };
  expect(await failures.until(1)).toMatchObject([names]);
  expect([...retries, ...started]).toMatchObject([names, names, names]);
  expect(hub.$stats().workers).toMatchObject([{ member: '1', memberClass: 'Room' }]);
});
