import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { createGate, createLog, runScript } from './support.js';

const fixture = await loadFixture('clocks');
const { desk } = await fixture.load('desk.js');
const namesIn = (scheduler) => scheduler.$list().map(({ name }) => name);

/** `order` hears of each run, and may name a method of the `Tick` for the job to call. */
function open({ isolation = 'inline', name = 'plain', order = () => {}, ...options } = {}) {
  const app = testApp(fixture, { isolation, schedulers: { [name]: options } });
  const runs = createLog();
  desk.ticked = (run) => {
    runs.add(run);
    return order(run);
  };
  return { app, scheduler: app.clients[name], runs };
}

describe.each(ISOLATIONS)('a scheduler on %s', (isolation) => {
  test.each(['plain', 'marked'])('%s runs its declared schedules from the start', async (name) => {
    const { app, scheduler, runs } = open({ isolation, name, jobs: { poll: { every: 20 } } });
    expect(await scheduler.add(1, 2)).toBe(3);
    expect(scheduler.$list()).toMatchObject([
      { name: 'nightly', when: '0 30 2 * * *', timezone: 'America/New_York', active: false },
      { name: 'poll', method: 'poll', when: 20, overlap: 'skip', missed: 'all', active: false },
    ]);
    await app.start();
    const polls = (await runs.until(4)).filter(({ method }) => method === 'poll');
    const gaps = polls.slice(1).map((run, i) => run.scheduledFor - polls[i].scheduledFor);
    for (const gap of gaps) expect([gap > 0, gap % 20]).toEqual([true, 0]);
    await app.stop();
    expect(scheduler.$list().map(({ active }) => active)).toEqual([false, false]);
  });

  test('a job changes, adds and cancels schedules', async () => {
    const soon = new Date();
    const orders = [['reschedule', 10], ['schedule', 'other', 'poll', '@yearly'], ['cancel']];
    const { scheduler, runs } = open({ isolation, order: () => orders.shift() });
    scheduler.$schedule('mine', 'note', soon);
    const [first] = await runs.until(3);
    await scheduler.$idle();
    expect(first.scheduledFor).toEqual(soon);
    expect(namesIn(scheduler)).toEqual(['nightly', 'poll', 'other']);

    orders.push(['reschedule', '0 0 4 * * *'], ['cancelAll']);
    await scheduler.$with({ priority: 'high' }).nightly();
    expect(scheduler.$list()[0]).toMatchObject({
      when: '0 0 4 * * *',
      timezone: 'America/New_York',
    });
    await scheduler.note();
    expect(scheduler.$list()).toEqual([]);
  });

  test('reports a bad when from a job, and keeps the schedule', async () => {
    const { app, scheduler } = open({ isolation, order: () => ['reschedule', '0 0 30 2 *'] });
    const failures = record(app, 'failed');
    await scheduler.poll();
    const [{ method, error }] = await failures.until(1);
    expect([method, error.code]).toEqual(['poll', 'POOLGEN_BAD_CONFIG']);
    expect(error.message).toContain('never comes');
    expect(scheduler.$list()[1].when).toBe(3_600_000);
  });

  test('a tick refuses commands once its job has ended', async () => {
    const { scheduler, runs } = open({ isolation });
    await scheduler.lastWords();
    expect((await runs.until(1))[0].method).toContain('cancelAll() came after its job had ended');
  });

  test('retries a tick, and goes on after one that fails for good', async () => {
    const order = () => Promise.reject(new Error('down'));
    const { app, scheduler, runs } = open({ isolation, order, retry: { attempts: 2 } });
    const failures = record(app, 'failed');
    scheduler.$schedule('mine', 'note', 10);
    const [failure] = await failures.until(2);
    await scheduler.$stop();
    expect(failure).toMatchObject({ name: 'plain', method: 'note', error: { message: 'down' } });
    expect(runs.slice(0, 3).map(({ attempt }) => attempt)).toEqual([1, 2, 1]);
    expect(runs[1].scheduledFor).toEqual(runs[0].scheduledFor);
  });

  test('wakes from hibernation for its next tick', async () => {
    const { app, scheduler, runs } = open({ isolation, hibernateAfter: 1 });
    const naps = record(app, 'hibernate');
    await scheduler.note();
    await naps.until(1);
    scheduler.$schedule('mine', 'note', 10);
    expect((await runs.until(2))[1].count).toBe(2);
    await scheduler.$stop();
  });

  test('keeps a script alive while a schedule is active, and no longer', async () => {
    const output = await runScript(
      fixture,
      `const { desk } = await load('desk.js');
       desk.ticked = ({ count }) => (console.log(count), count === 3 ? ['cancel'] : undefined);
       const { plain } = createApp({ isolation: '${isolation}' }).clients;
       await plain.note();
       plain.$schedule('mine', 'note', '30ms');`,
    );
    expect(output).toBe('1\n2\n3');
  });
});

describe('the client', () => {
  test.each([
    [['x', 'note', '61 * * * *'], 'not a valid cron expression'],
    [['x', 'note', '* * * *'], 'five or six fields'],
    [['x', 'note', '@sometimes'], 'no such nickname'],
    [['x', 'note', '0 0 30 2 *'], 'never comes'],
    [['x', 'note', '0 0 31 4,6 *'], 'never comes'],
    [['x', 'note', '@daily', { timezone: 'Mars/Olympus' }], 'must be an IANA name'],
    [['x', 'note', '5s', { overlap: 'maybe' }], 'overlap'],
    [['x', 'note', 0], 'above 0'],
    [['x', 'note', 'never'], 'above 0'],
    [['x', 'note', 'soon'], 'but is "soon"'],
    [['x', 'note', new Date(NaN)], 'invalid date'],
    [['x', 'toString', '5s'], 'toString is not a method'],
    [[undefined, 'note', '5s'], 'name must be text'],
  ])('$schedule%j throws', (args, text) => {
    const { scheduler } = open();
    expect(() => scheduler.$schedule(...args)).toThrow(text);
    expect(namesIn(scheduler)).toEqual(['nightly', 'poll']);
  });

  test('a bad cron override stops the start', async () => {
    const { app } = open({ jobs: { nightly: { cron: '0 0 30 2 *' } } });
    expect((await failureOf(app.start())).message).toContain('jobs.nightly.cron names a date');
  });

  test('a declared schedule whose years have run out does not stop the start', async () => {
    const { app, scheduler } = open({ jobs: { nightly: { cron: '0 0 0 * * ? 2001' } } });
    await app.start();
    expect([namesIn(scheduler), scheduler.$upcoming('nightly', 3)]).toEqual([['poll'], []]);
  });

  test('$upcoming knows leap days, nicknames, intervals and moments', () => {
    const { scheduler } = open();
    const upcoming = (when) => {
      scheduler.$schedule('__proto__', 'note', when, { timezone: 'UTC' });
      return scheduler.$upcoming('__proto__', 2, new Date('2097-01-01')).map((d) => d.toJSON());
    };
    expect(upcoming('0 0 29 2 *')).toEqual([
      '2104-02-29T00:00:00.000Z',
      '2108-02-29T00:00:00.000Z',
    ]);
    expect(upcoming('@monthly')).toEqual(['2097-02-01T00:00:00.000Z', '2097-03-01T00:00:00.000Z']);
    expect(upcoming(new Date('2099-01-01'))).toEqual(['2099-01-01T00:00:00.000Z']);
    expect(scheduler.$upcoming('poll', 2, new Date(0)).map(Number)).toEqual([3.6e6, 7.2e6]);
    expect(() => scheduler.$upcoming('none', 1)).toThrow('no schedule named none');
    expect(() => scheduler.$upcoming('poll', Infinity)).toThrow('count must be');
  });

  test('$cancel takes back a queued tick, and a running one cannot undo it', async () => {
    const gate = createGate();
    const order = () => gate.wait().then(() => ['reschedule', 5]);
    const { app, scheduler, runs } = open({ order });
    const failures = record(app, 'failed');
    scheduler.$schedule('first', 'note', new Date());
    scheduler.$schedule('second', 'note', new Date());
    await runs.until(1);
    await expect.poll(() => scheduler.$stats().queued, { timeout: 30_000 }).toBe(1);
    expect(['first', 'second', 'none'].map((name) => scheduler.$cancel(name))).toEqual([
      true,
      true,
      false,
    ]);
    gate.open();
    await scheduler.$idle();
    expect([runs.length, failures, namesIn(scheduler)]).toEqual([1, [], ['nightly', 'poll']]);
  });

  test('a restart keeps the schedules as they are, and brings them back after a stop', async () => {
    const { scheduler } = open();
    const activity = () => scheduler.$list().map(({ active }) => active);
    await scheduler.note();
    scheduler.$schedule('mine', 'note', '1h');
    await scheduler.$restart();
    expect(activity()).toEqual([false, false, true]);
    await scheduler.$stop();
    expect(() => scheduler.$schedule('late', 'note', '1h')).toThrow('has been stopped');
    await scheduler.$restart();
    expect(activity()).toEqual([true, true, true]);
  });
});

test('an app with a scheduler loads no cron library', async () => {
  const probe = `
    const { createRequire } = await import('node:module');
    const require = createRequire(process.cwd() + '/');
    const isLoaded = () => Object.keys(require.cache).some((file) => /cron-parser|luxon/.test(file));
    createApp().clients.plain.$upcoming('nightly', 1);
    const before = isLoaded();
    require('cron-parser');
    console.log(before, isLoaded());`;
  expect(await runScript(fixture, probe)).toBe('false true');
});

test('a tick that ends while the app is blocked does not make the next one skip', async () => {
  let blockedUntil;
  // It ends just after an instant, so that no further one comes before the schedule is looked at.
  const block = (scheduledFor) => {
    const ms = 2050 - ((Date.now() - scheduledFor) % 1000);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    blockedUntil = Date.now();
  };
  // By then the callback's answer is on its way, and timers come next.
  const order = ({ count, scheduledFor }) =>
    void (count === 1 && setImmediate(block, scheduledFor));
  const { scheduler, runs } = open({ isolation: 'thread', order });
  scheduler.$schedule('often', 'note', 1000);
  const [, second] = await runs.until(2);
  expect(second.scheduledFor.getTime()).toBeLessThanOrEqual(blockedUntil);
});
