import { execFile } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('rooms');
const values = (results) => results.map((result) => result.value);

function open(isolation, options = {}) {
  const hosts = isolation === 'inline' ? {} : { hosts: 1 };
  const app = testApp(fixture, {
    isolation,
    factories: { rooms: { isolation, ...hosts, ...options } },
  });
  const { rooms, counters } = app.clients;
  const start = (group, ...titles) =>
    Promise.all(titles.map((title) => rooms.start(group, { title })));
  return { app, rooms, counters, start };
}

describe.each(ISOLATIONS)('a factory on %s', (isolation) => {
  test('keeps members apart, and finds them by id and group', async () => {
    const { rooms, start } = open(isolation);
    const [a, b] = await start('lobby', 'A', 'B');
    const [c] = await start('__proto__', 'C');
    await a.say('hi');
    await b.$cast.say('ho');

    expect([await a.describe(), await b.describe()]).toEqual(['A: hi', 'B: ho']);
    expect(rooms.get(a.$id)).toBe(a);
    expect(rooms.get('nobody')).toBeUndefined();
    expect(rooms.list('lobby').map((room) => room.$id)).toEqual([a.$id, b.$id]);
    expect([rooms.count(), rooms.count('lobby'), rooms.count('none')]).toEqual([3, 2, 0]);
    expect(rooms.groups()).toEqual(['lobby', '__proto__']);
    expect(c.$with({ priority: 'high' }).$group).toBe('__proto__');
  });

  test('routes over a group declared in YAML, and merges its args', async () => {
    const { counters } = open(isolation);
    await counters.start('g', { from: 0 });
    await counters.start('g', { from: 100, step: 5 });
    await counters.start('other', { from: 1000 });
    const group = counters.group('g');

    const turns = await Promise.all([group.next(), group.next(), group.next()]);
    expect(turns).toEqual([1, 105, 2]);
    expect(values(await group.$all.next())).toEqual([3, 110]);
    expect(await counters.group('none').$all.next()).toEqual([]);
    await expect(counters.group('none').next()).rejects.toThrow(
      '"none" of counters has no members',
    );
  });

  test('sends one key to one member under hash', async () => {
    const { rooms, start } = open(isolation, { mode: 'hash' });
    await start('g', 'A', 'B', 'C');
    const counts = await Promise.all([1, 2, 3, 4].map(() => rooms.group('g').say('same key')));
    expect(counts).toEqual([1, 2, 3, 4]);
  });

  test('rejects a start whose onInit throws, and keeps no member', async () => {
    const { rooms, start } = open(isolation);
    const [kept] = await start('g', 'A');
    const error = await failureOf(start('bad', ''));
    expect(error.code).toBe('POOLGEN_START_FAILED');
    expect(error.cause).toBeInstanceOf(RangeError);
    expect(rooms.groups()).toEqual(['g']);
    expect(await kept.say('still here')).toBe(1);
  });

  test('finishes accepted calls before a member or a group stops', async () => {
    const { rooms, start } = open(isolation);
    const [a, b] = await start('g', 'A', 'B');
    const toMember = Promise.all([a.say('1'), a.say('2'), a.say('3')]);
    await a.$stop();
    expect(await toMember).toEqual([1, 2, 3]);
    await expect(a.say('4')).rejects.toMatchObject({ code: 'POOLGEN_STOPPED' });
    expect(rooms.list()).toEqual([b]);

    const toGroup = Promise.all(['1', '2', '3'].map((text) => rooms.group('g').say(text)));
    await rooms.stopGroup('g');
    expect(await toGroup).toEqual([1, 2, 3]);
    expect([rooms.count(), rooms.groups(), rooms.$stats().size]).toEqual([0, [], 0]);
  });

  test('retries on the member that was called', async () => {
    const { start } = open(isolation, { retry: { attempts: 2 } });
    const [room] = await start('g', 'A');
    expect(await room.flaky()).toBe(2);
  });

  test("restarts a killed member with its id and args, and leaves its neighbour's state", async () => {
    const { app, rooms, start } = open(isolation, { grace: 0 });
    const restarts = record(app, 'restart');
    const [stuck, neighbour] = await start('g', 'A', 'B');
    await Promise.all([stuck.say('lost'), neighbour.say('kept')]);

    const error = await failureOf(stuck.$with({ timeout: 10 }).hang());
    expect(error.code).toBe('POOLGEN_TIMEOUT');
    expect([await stuck.describe(), await neighbour.describe()]).toEqual(['A: ', 'B: kept']);
    expect(restarts.map((event) => event.member)).toEqual([stuck.$id]);
    expect(rooms.get(stuck.$id)).toBe(stuck);
  });

  test.each([
    ['transient', 0],
    ['permanent', 1],
  ])('a %s member that retires leaves %i', async (restart, left) => {
    const { rooms, start } = open(isolation, { supervisor: { restart } });
    const [room] = await start('g', 'A');
    await room.close();
    const [next] = await Promise.allSettled([room.say('again')]);
    expect(next.status).toBe(left ? 'fulfilled' : 'rejected');
    expect(rooms.count()).toBe(left);
  });

  test('hibernates members, and wakes only the one that is called', async () => {
    const { app, rooms, start } = open(isolation, { hibernateAfter: 20 });
    const wakes = record(app, 'wake');
    const [a] = await start('g', 'A', 'B');
    await a.say('before');
    await expect.poll(() => rooms.$stats().hibernating, { timeout: 20_000 }).toBe(2);
    wakes.length = 0;
    expect(await a.describe()).toBe('A: before');
    expect(wakes.map((event) => event.member)).toEqual([a.$id]);
  });

  test('keeps members through a restart, and none through a stop', async () => {
    const { rooms, start } = open(isolation);
    const [room] = await start('g', 'A');
    await room.say('old');
    await rooms.$restart();
    expect(await room.describe()).toBe('A: ');
    await rooms.$stop();
    expect(rooms.count()).toBe(0);
    await expect(start('g', 'B')).rejects.toMatchObject({ code: 'POOLGEN_STOPPED' });
  });
});

describe.each(['thread', 'process'])('members that share a %s', (isolation) => {
  test('restart together when it dies, while those on another keep their state', async () => {
    const { start } = open(isolation, { hosts: 2 });
    const members = await start('g', 'A', 'B', 'C', 'D');
    await Promise.all(members.map((room) => room.say('hi')));
    const hosts = await Promise.all(members.map((room) => room.host()));
    expect(new Set(hosts).size).toBe(2);

    await expect(members[0].exit()).rejects.toMatchObject({ code: 'POOLGEN_WORKER_CRASHED' });
    const counts = await Promise.all(members.map((room) => room.say('again')));
    expect(counts).toEqual(hosts.map((host) => (host === hosts[0] ? 1 : 2)));
  });

  test('are given up one by one', async () => {
    const { app, rooms, start } = open(isolation, { hosts: 2, supervisor: { maxRestarts: 0 } });
    const gaveUp = record(app, 'gaveUp');
    const [doomed, other] = await start('g', 'A', 'B');
    await failureOf(doomed.exit());
    expect(await gaveUp.until(1)).toMatchObject([{ name: 'rooms', member: doomed.$id }]);
    expect(rooms.list()).toEqual([other]);
    expect(await rooms.group('g').describe()).toBe('B: ');
  });
});

test('10,000 members run on two threads', async () => {
  const { rooms, start } = open('thread', { hosts: 2 });
  await start('g', ...Array.from({ length: 10_000 }, (_, i) => `room ${i}`));
  const hosts = values(await rooms.group('g').$all.host());
  expect([hosts.length, new Set(hosts).size]).toEqual([10_000, 2]);
});

test('100,000 inline members fit in 200 MB of heap', async () => {
  const script = `
    const { rooms } = await import('${pathToFileURL(fixture.folder)}/out/generated/pools/index.js');
    for (let i = 0; i < 100_000; i++) await (await rooms.start('g' + (i % 1000), { title: 'r' + i })).say('hi');
    gc();
    console.log(JSON.stringify({ count: rooms.count(), heapMb: process.memoryUsage().heapUsed / 1e6 }));`;
  const flags = ['--expose-gc', '--input-type=module', '--eval', script];
  const { count, heapMb } = JSON.parse((await promisify(execFile)(process.execPath, flags)).stdout);
  expect(count).toBe(100_000);
  expect(heapMb).toBeLessThan(200);
});
