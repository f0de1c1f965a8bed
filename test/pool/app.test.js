// Starting, stopping and restarting an app and its parts.
import { describe, expect, it } from 'vitest';
import { codeOf, ISOLATIONS, openLab, range, record, tags } from './lab.js';

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('starts a client on first use, and the rest in declared order at start()', async () => {
    const { app, judged } = openLab(isolation);
    const ready = record(app, 'ready');
    expect(app.stats().judged).toMatchObject({ state: 'idle', submitted: 0 });
    await judged.add(1, 1);
    await app.start();
    expect(ready.map(({ name }) => name)).toEqual(['judged', 'lab', 'annex', 'keeper']);
  });

  it('refuses new calls at a stop, finishes accepted work, then runs onStop', async () => {
    const retry = { attempts: 2, backoff: 10 };
    const { app, lab, annex, journal, occupy } = openLab(isolation, { retry });
    const busy = await occupy(lab);
    const accepted = [lab.act('retried', 'throw', 1), lab.$with({ delay: 5 }).add(1, 1)];
    lab.$pause();
    const stops = [app.stop(), app[Symbol.asyncDispose]()];
    expect(await codeOf(lab.add(1, 1))).toBe('POOLGEN_STOPPED');
    expect(await codeOf(annex.$cast.add(1, 1))).toBe('POOLGEN_STOPPED');
    expect(lab.$stats().state).toBe('stopping');
    await Promise.all([busy.release(), ...accepted, ...stops]);
    await app.stop();
    expect(journal.lines).toEqual(['init 0', 'busy', 'retried', 'retried', 'stop 0 stop']);
    expect(lab.$stats().state).toBe('stopped');
  });

  it('rejects what is left at the timeout', async () => {
    const { app, lab, annex, journal, occupy } = openLab(isolation);
    const busy = await occupy(lab, 'busy', isolation === 'inline' ? 'hold' : 'block');
    const lease = await annex.$checkout();
    const left = [busy.done, lab.act('queued'), lab.$with({ delay: '1h' }).act('delayed')];
    const codes = Promise.all(left.map(codeOf));
    await app.stop({ timeout: '20ms' });
    expect(await codes).toEqual(Array(3).fill('POOLGEN_STOPPED'));
    expect(await codeOf(lease.add(1, 1))).toBe('POOLGEN_STOPPED');
    expect(journal.jobs).toEqual(['busy']);
  });

  it('kills an onStop that hangs, after supervisor.shutdown', async () => {
    const { app, lab, journal } = openLab(isolation, {}, { supervisor: { shutdown: 20 } });
    const [failures, restarts] = [record(app, 'failed'), record(app, 'restart')];
    await lab.add(1, 1);
    journal.open('slow stop');
    await app.stop();
    expect(failures).toMatchObject([{ method: 'onStop', error: { code: 'POOLGEN_TIMEOUT' } }]);
    expect(restarts).toEqual([]);
  });

  it.each([undefined, 0])('stops at any moment of its start, with timeout %s', async (timeout) => {
    for (const moment of ['spawn', 'init', 'send']) {
      const { app, lab, journal } = openLab(isolation, { size: 2 });
      const [crashes, restarts] = [record(app, 'crash'), record(app, 'restart')];
      if (moment === 'init') journal.open('slow init');
      if (moment === 'send') await lab.add(1, 1);
      const calls = Promise.allSettled(range(20).map(() => lab.add(1, 1)));
      if (moment === 'init') await journal.sees('init 0');
      const stopped = app.stop({ timeout });
      journal.open('init');
      await stopped;
      const outcomes = (await calls).map(({ value, reason }) => value ?? reason.code);
      const allowed = timeout === 0 ? [2, 'POOLGEN_STOPPED'] : [2];
      expect(outcomes.filter((outcome) => !allowed.includes(outcome))).toEqual([]);
      expect([crashes, restarts]).toEqual([[], []]);
      expect(lab.$stats().workers.map(({ state }) => state)).toEqual(['vacant', 'vacant']);
    }
  });

  it('$restart replaces the workers between running and queued jobs', async () => {
    const { lab, journal, occupy } = openLab(isolation);
    const busy = await occupy(lab);
    await Promise.all([lab.act('queued'), lab.$restart(), busy.release()]);
    expect(journal.lines).toEqual(['init 0', 'busy', 'stop 0 restart', 'init 0', 'queued']);
  });

  it.each([0, 2])(
    'stays stopped when a stop overtakes a restart, with %i queued',
    async (count) => {
      const { app, lab, journal, occupy } = openLab(isolation);
      const busy = await occupy(lab);
      const queued = tags('q', count).map((tag) => lab.act(tag));
      await Promise.all([lab.$restart(), app.stop(), busy.release(), ...queued]);
      expect(await codeOf(lab.add(1, 1))).toBe('POOLGEN_STOPPED');
      expect(journal.hooks.at(-1)).toMatch(/^stop/);
    },
  );

  it('obeys the last of start and stop', async () => {
    const { app, lab } = openLab(isolation, { size: { min: 0, max: 1 } });
    await lab.add(1, 1);
    await Promise.all([app.stop(), app.start()]);
    expect(await lab.add(1, 2)).toBe(3);
    await Promise.all([app.stop(), app.start(), app.stop()]);
    expect(await codeOf(lab.add(1, 1))).toBe('POOLGEN_STOPPED');
  });

  it('stops and restarts a group together, and one pool alone', async () => {
    const pools = { lab: { group: 'pair' }, annex: { group: 'pair' } };
    const { app, lab, annex, judged } = openLab(isolation, {}, { pools });
    const counts = () =>
      Promise.all([lab, annex, judged].map((pool) => pool.increment().catch(({ code }) => code)));
    await counts();
    await app.group('pair').stop();
    expect(await counts()).toEqual(['POOLGEN_STOPPED', 'POOLGEN_STOPPED', 2]);
    await Promise.all([app.group('pair').restart(), judged.$stop()]);
    expect(await counts()).toEqual([1, 1, 'POOLGEN_STOPPED']);
    expect(() => app.group('nobody')).toThrow('No declaration has the group nobody');
  });
});

it('makes independent apps', async () => {
  const [first, second] = [openLab('inline'), openLab('inline')];
  await first.lab.increment();
  await first.app.stop();
  expect(await second.lab.increment()).toBe(1);
});

it('refuses a timeout that is no duration, and goes on running', async () => {
  const { app, lab } = openLab('inline');
  expect(await codeOf(app.stop({ timeout: 'soon' }))).toBe('POOLGEN_BAD_CONFIG');
  expect(await lab.add(1, 2)).toBe(3);
});
