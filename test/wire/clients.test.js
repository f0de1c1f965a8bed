// Values that strain the wire, sent through generated clients.
import { transfer } from 'poolgen';
import { describe, expect, it } from 'vitest';
import { failureOf, ISOLATIONS, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('oddities');
const COPYING = ['thread', 'process'];

function open(isolation) {
  const app = testApp(fixture, { isolation });
  return { app, ...app.clients };
}

describe.each(COPYING)('shared references do not multiply: %s', (isolation) => {
  it('in a recursive type', async () => {
    let fork = {};
    for (let i = 0; i < 22; i++) fork = { left: fork, right: fork };
    const echo = await open(isolation).graphs.fork(fork);
    expect(echo.left === echo.right).toBe(true);
  });

  it('in a type of fixed depth', async () => {
    const grid = Array(3000).fill(Array(3000).fill({ id: 7 }));
    const echo = await open(isolation).graphs.grid(grid);
    expect([echo.length, echo[0] === echo[2999], echo[0][2999]]).toEqual([3000, true, { id: 7 }]);
  });
});

describe('a frame that is refused harms only itself, wherever in the ring it falls', () => {
  const LENGTH = 12_000;

  it('as a job', async () => {
    const { app, sink } = open('thread');
    const crashes = record(app, 'crash');
    const data = Array(LENGTH).fill(0.5);
    await sink.take([]);
    for (let round = 2; round < 14; round++) {
      const stream = new ReadableStream();
      sink.$pause();
      const calls = [sink.take(data), failureOf(sink.take(data, transfer(stream)))];
      stream.getReader();
      sink.$resume();
      expect(await Promise.all(calls)).toMatchObject([
        { call: round, length: LENGTH },
        { code: 'POOLGEN_NOT_SENDABLE' },
      ]);
    }
    expect(crashes).toEqual([]);
  });

  it('as a result', async () => {
    const { app, sink } = open('thread');
    const crashes = record(app, 'crash');
    for (let round = 0; round < 12; round++) {
      expect((await sink.give(LENGTH, false)).data).toHaveLength(LENGTH);
      expect((await failureOf(sink.give(LENGTH, true))).code).toBe('POOLGEN_NOT_SENDABLE');
    }
    expect(crashes).toEqual([]);
  });
});

/** Makes the call, and waits until the worker that took it has hibernated. */
async function beforeSleep(app, name, call) {
  const result = await call;
  await new Promise((resolve) => app.on('hibernate', (event) => event.name === name && resolve()));
  return result;
}

describe.each(ISOLATIONS)('hibernation: %s', (isolation) => {
  it.each(['words', 'hooked'])('keeps a dictionary without a prototype: %s', async (name) => {
    const { app, [name]: client } = open(isolation);
    expect(await beforeSleep(app, name, client.add('toString'))).toBe(1);
    expect(await beforeSleep(app, name, client.add('constructor'))).toBe(1);
    expect([await client.add('valueOf'), await client.add('toString')]).toEqual([1, 2]);
  });

  it('keeps null prototypes at any depth, and adds none', async () => {
    const { app, words } = open(isolation);
    await beforeSleep(app, 'words', words.add('a'));
    expect(await words.survey()).toEqual({
      bare: [true, true, true, true, false, false],
      isShared: true,
      constructor: 'a field',
    });
  });

  it('restores a sealed instance', async () => {
    const { app, sealed } = open(isolation);
    await beforeSleep(app, 'sealed', sealed.increment());
    expect(await sealed.increment()).toBe(2);
  });

  it('leaves a frozen instance awake', async () => {
    const { app, frozen } = open(isolation);
    const failures = record(app, 'failed');
    await frozen.increment();
    const [{ error }] = await failures.until(1);
    expect(error.message).toContain('this.state is frozen');
    expect(await frozen.increment()).toBe(2);
  });
});

it.each([
  ['proxy', 'this.stash holds a Proxy'],
  ['heir', 'this.stash holds an object with a prototype of its own'],
  ['getter', '.stash.late could not be read: not now'],
])('a worker with a field that a copy would spoil stays awake: %s', async (kind, reason) => {
  const { app, words } = open('thread');
  const failures = record(app, 'failed');
  await words.keep(kind);
  const [{ error }] = await failures.until(1);
  expect([error.code, error.message]).toEqual([
    'POOLGEN_NOT_SENDABLE',
    expect.stringContaining(reason),
  ]);
});
