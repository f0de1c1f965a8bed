import { AsyncLocalStorage } from 'node:async_hooks';
import { hasSubscribers, subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failureOf, ISOLATIONS, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('traced');

function listen(name, listener) {
  subscribe(`poolgen:${name}`, listener);
  onTestFinished(() => unsubscribe(`poolgen:${name}`, listener));
}

/** Each message as it was when it was published. */
function hear(...names) {
  const heard = [];
  for (const name of names) listen(name, (message) => heard.push({ on: name, ...message }));
  return heard;
}

describe.each(ISOLATIONS)('%s', (isolation) => {
  test('a job starts and ends once, however many attempts it takes', async () => {
    const app = testApp(fixture, { isolation });
    const heard = hear('job:start', 'retry', 'job:error', 'job:end');
    const id = await app.clients.plain.failUntil(2);

    const job = { app, kind: 'pool', name: 'plain', method: 'failUntil', id };
    expect(heard).toEqual([
      { on: 'job:start', ...job },
      expect.objectContaining({ on: 'retry', app, id, attempt: 1 }),
      { on: 'job:end', ...job, outcome: 'completed', attempts: 2 },
    ]);
  });

  test('the failure of an awaited call is heard by one who listens to nothing else', async () => {
    const { plain } = testApp(fixture, { isolation }).clients;
    const heard = hear('job:error');
    await plain.failUntil(1);
    const error = await failureOf(plain.failUntil(3));
    expect(heard).toMatchObject([{ method: 'failUntil', outcome: 'failed', attempts: 2 }]);
    expect(heard[0].error).toBe(error);
  });
});

test("the start is published in the caller's context, and the end with the same object", async () => {
  const { plain } = testApp(fixture).clients;
  const storage = new AsyncLocalStorage();
  const callers = new WeakMap();
  const ended = [];
  listen('job:start', (job) => callers.set(job, storage.getStore()));
  listen('job:end', (job) => ended.push(callers.get(job)));
  await Promise.all(['a', 'b'].map((caller) => storage.run(caller, () => plain.failUntil(1))));
  expect(ended).toEqual(['a', 'b']);
});

test('a cancelled job ends, and a checkout is not a job', async () => {
  const { plain } = testApp(fixture).clients;
  const heard = hear('job:start', 'job:end');
  const controller = new AbortController();
  await plain.$use(async () => {
    const queued = failureOf(plain.$with({ signal: controller.signal }).activeSpan());
    controller.abort('no longer needed');
    await queued;
  });
  expect(heard).toMatchObject([{ on: 'job:start' }, { on: 'job:end', error: 'no longer needed' }]);
});

test('with no tracer provider, nothing listens and no context is made', async () => {
  expect(await testApp(fixture).clients.plain.activeSpan()).toBeUndefined();
  expect(hasSubscribers('poolgen:job:start') || hasSubscribers('poolgen:job:end')).toBe(false);
});
