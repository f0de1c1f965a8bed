// Failed starts, crashes, and what the supervisors make of them.
import { describe, expect, it } from 'vitest';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { codeOf, failureOf, ISOLATIONS, KILLABLE, openLab, record } from './lab.js';
import { tags, until, warmUp } from './lab.js';

const declared = await loadFixture('lab-yaml');

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('rejects app.start() when a temporary worker cannot start', async () => {
    const { app, journal } = openLab(isolation, { supervisor: { restart: 'temporary' } });
    journal.open('break init');
    expect(await codeOf(app.start())).toBe('POOLGEN_START_FAILED');
  });

  it('rejects at once for a broken import, with the name and the cause', async () => {
    const app = testApp(declared, { isolation });
    const restarts = record(app, 'restart');
    const error = await failureOf(app.clients.broken.run());
    expect(error).toMatchObject({
      code: 'POOLGEN_START_FAILED',
      cause: { code: 'ERR_MODULE_NOT_FOUND' },
    });
    expect(error.message).toMatch(/of broken could not start: .*no-such-module/);
    expect(restarts).toEqual([]);
    expect(await app.clients.slow.answer()).toBe(42);
  });

  it('does not restart an addon that cannot load again, and suggests a process', async () => {
    const app = testApp(declared, { isolation });
    const restarts = record(app, 'restart');
    expect((await failureOf(app.clients.addon.run())).message).toContain('isolation: process');
    expect(restarts).toEqual([]);
  });

  it('gives up on an onInit that always throws, and can be started again', async () => {
    const supervisor = { maxRestarts: 1 };
    const { app, lab, journal } = openLab(isolation, { supervisor }, { supervisor });
    const gaveUp = record(app, 'gaveUp');
    journal.open('break init');
    const errors = await Promise.all([lab.add(1, 1), lab.add(2, 2)].map(failureOf));
    const failure = { code: 'POOLGEN_START_FAILED', cause: { message: 'init is broken' } };
    expect(errors).toMatchObject([failure, failure]);
    expect(gaveUp).toEqual([{ name: 'lab', error: errors[0] }]);
    expect(journal.hooks).toHaveLength(4);
    expect(await failureOf(lab.add(3, 3))).toBe(errors[0]);
    expect(lab.$stats().state).toBe('failed');

    journal.close('break init');
    await lab.$restart();
    expect(await lab.add(1, 2)).toBe(3);
  });

  it.each([
    ['permanent', 2],
    ['transient', 1],
    ['temporary', 1],
  ])('a %s worker that retires leaves a pool of %i', async (restart, size) => {
    const { lab, journal } = openLab(isolation, { size: 2, supervisor: { restart } });
    await lab.$worker(0).act('a', 'retire');
    await journal.sees('stop 0 retire');
    await until(() =>
      expect(lab.$stats().workers.map(({ state }) => state)).toEqual(Array(size).fill('ready')),
    );
    expect(await lab.add(1, 2)).toBe(3);
  });

  it.each([
    ['one-for-one', ['annex']],
    ['rest-for-one', ['annex', 'judged']],
    ['one-for-all', ['lab', 'annex', 'judged']],
  ])("escalates to the app's %s supervisor, and keeps the queue", async (strategy, restarted) => {
    const options = { supervisor: { maxRestarts: 0 } };
    const { app, lab, annex, judged, journal } = openLab(isolation, options, {
      supervisor: { strategy, maxRestarts: 100 },
    });
    const restarts = record(app, 'restart');
    await Promise.all([lab.increment(), judged.increment()]);
    journal.open('break init');
    app.once('crash', () => journal.close('break init'));
    expect(await annex.add(1, 2)).toBe(3);
    expect(restarts).toEqual(restarted.map((name) => ({ name })));
    const counts = ['lab', 'judged'].map((name) => (restarted.includes(name) ? 1 : 2));
    expect([await lab.increment(), await judged.increment()]).toEqual(counts);
  });
});

it('backs off between failed starts, and ends under the default budgets', async () => {
  const { app, lab, journal } = openLab('inline', { supervisor: { within: 400 } });
  const times = [];
  app.on('crash', () => times.push(performance.now()));
  journal.open('break init');
  expect(await codeOf(app.start())).toBe('POOLGEN_START_FAILED');
  expect(times).toHaveLength(36);
  expect(times[5] - times[4]).toBeGreaterThanOrEqual(39);
  expect(await codeOf(lab.add(1, 1))).toBe('POOLGEN_START_FAILED');
  await app.stop();
});

describe.each(KILLABLE)('%s', (isolation) => {
  const deaths = [
    ['exit', /exited with code 0/],
    ['throw later', /from a timer/],
    ['reject unhandled', /unhandled/],
    ...(isolation === 'process' ? [['sigkill', /SIGKILL/]] : []),
  ];

  it.each(deaths)('%s costs the started job, and the rest run once', async (action, message) => {
    const { app, lab, journal } = openLab(isolation);
    await warmUp(lab);
    const [crashes, restarts] = [record(app, 'crash'), record(app, 'restart')];
    const [before, after] = [tags('b', 5), tags('a', 20)];
    const calls = before.map((tag) => lab.act(tag));
    const fatal = failureOf(lab.act('fatal', action));
    await Promise.all([...calls, ...after.map((tag) => lab.act(tag))]);
    expect((await fatal).code).toBe('POOLGEN_WORKER_CRASHED');
    expect((await fatal).message).toMatch(message);
    expect(journal.lines).toEqual(['init 0', ...before, 'fatal', 'init 0', ...after]);
    expect([crashes, restarts]).toMatchObject(Array(2).fill([{ name: 'lab', worker: 0 }]));
    expect(lab.$stats()).toMatchObject({ size: 1, restarts: 1, failed: 1 });
  });

  it('retries every job that a crash hit', async () => {
    const { lab, journal, occupy } = openLab(isolation, { concurrency: 2, retry: { attempts: 2 } });
    const bystander = await occupy(lab);
    await lab.act('fatal', 'exit', 1);
    await bystander.release();
    expect(journal.jobs.sort()).toEqual(['busy', 'busy', 'fatal', 'fatal']);
  });

  it('replaces a worker that exits while idle', async () => {
    const { app, lab } = openLab(isolation);
    const ready = record(app, 'ready');
    await lab.exitSoon();
    expect(await ready.until(2)).toEqual(Array(2).fill({ name: 'lab', worker: 0 }));
  });

  it.each([
    ['one-for-one', [2, 1, 2]],
    ['rest-for-one', [2, 1, 1]],
    ['one-for-all', [1, 1, 1]],
  ])('restarts %s', async (strategy, counts) => {
    const { lab } = openLab(isolation, { size: 3, supervisor: { strategy } });
    await lab.$all.increment();
    await failureOf(lab.$worker(1).act('', 'exit'));
    expect((await lab.$all.increment()).map(({ value }) => value)).toEqual(counts);
  });

  it('restarts a transient worker that crashes, but not a temporary one', async () => {
    const pools = {
      lab: { supervisor: { restart: 'transient' } },
      annex: { supervisor: { restart: 'temporary' } },
    };
    const { lab, annex } = openLab(isolation, {}, { pools });
    const [, , restarted, left] = await Promise.all([
      ...[lab, annex].map((pool) => failureOf(pool.act('', 'exit'))),
      lab.add(1, 2),
      codeOf(annex.add(1, 2)),
    ]);
    expect([restarted, left, annex.$size]).toEqual([3, 'POOLGEN_WORKER_CRASHED', 0]);
  });

  it("gives up on a pool's whole group, and on no other pool", async () => {
    const supervisor = { maxRestarts: 0 };
    const pools = { lab: { group: 'pair' }, annex: { group: 'pair' } };
    const { app, lab, annex, judged } = openLab(isolation, { supervisor }, { supervisor, pools });
    const gaveUp = record(app, 'gaveUp');
    await annex.add(1, 1);
    const [, queued] = await Promise.all([lab.act('', 'exit'), lab.add(1, 1)].map(failureOf));
    expect(gaveUp).toEqual(['lab', 'annex'].map((name) => ({ name, error: queued })));
    expect(await failureOf(annex.add(1, 1))).toBe(queued);
    expect(await judged.add(1, 2)).toBe(3);
  });
});
