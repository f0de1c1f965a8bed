// A worker's life: hooks, context, hibernation and recycling.
import { AsyncLocalStorage } from 'node:async_hooks';
import { getPriority } from 'node:os';
import { threadId } from 'node:worker_threads';
import { describe, expect, it } from 'vitest';
import { failureOf, ISOLATIONS, KILLABLE, openLab, range, record } from './lab.js';
import { tags, until, warmUp } from './lab.js';

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('runs methods, inherited ones too, on a stateful instance where it was told to', async () => {
    const { lab, journal } = openLab(isolation);
    expect(await lab.add(2, 3)).toBe(5);
    expect([await lab.increment(), await lab.increment()]).toEqual([1, 2]);
    const worker = await lab.describe();
    expect(worker).toMatchObject({ index: 0, attempt: 1, args: { folder: journal.folder } });
    expect(worker.pid === process.pid).toBe(isolation !== 'process');
    expect(worker.pid === process.pid && worker.threadId === threadId).toBe(isolation === 'inline');
    expect((await lab.describe()).id).not.toBe(worker.id);
    for (const name of ['onInit', 'onStop', 'perform']) expect(lab[name]).toBeUndefined();
  });

  it('holds early calls until a slow onInit is done', async () => {
    const { lab, journal } = openLab(isolation);
    journal.open('slow init');
    const calls = Promise.all([lab.act('a'), lab.act('b')]);
    await journal.sees('init 0');
    expect(lab.$stats()).toMatchObject({ queued: 2, running: 0 });
    journal.open('init');
    await calls;
    expect(journal.lines).toEqual(['init 0', 'a', 'b']);
  });

  it('runs as many jobs at once as its concurrency', async () => {
    const { lab, journal } = openLab(isolation, { concurrency: 3 });
    await warmUp(lab);
    const calls = Promise.all(tags('c', 4).map((tag) => lab.act(tag, 'hold')));
    await journal.sees('c0', 'c1', 'c2');
    expect(lab.$stats()).toMatchObject({ running: 3, queued: 1 });
    journal.open('c1');
    await journal.sees('c3');
    journal.open(...tags('c', 4));
    await calls;
  });

  it("reports progress in order, before the result and in the caller's async context", async () => {
    const { lab } = openLab(isolation);
    const storage = new AsyncLocalStorage();
    const call = (name) =>
      storage.run(name, async () => {
        const seen = [];
        const onProgress = ({ step }) => seen.push(`${storage.getStore()} ${step}`);
        const result = await lab.$with({ onProgress }).report(2);
        return [...seen, `${storage.getStore()} ${result}`];
      });
    expect(await Promise.all([call('a'), call('b')])).toEqual([
      ['a 1', 'a 2', 'a done'],
      ['b 1', 'b 2', 'b done'],
    ]);
    expect(await lab.report(2)).toBe('done');
  });

  it('retires after the job that asks, and its successor runs the rest in order', async () => {
    const { lab, journal } = openLab(isolation);
    await warmUp(lab);
    const rest = tags('r', 30);
    await Promise.all([lab.act('last', 'retire'), ...rest.map((tag) => lab.act(tag))]);
    expect(journal.lines).toEqual(['init 0', 'last', 'stop 0 retire', 'init 0', ...rest]);
  });

  it('is recycled after exactly so many jobs', async () => {
    const { lab, journal } = openLab(isolation, { recycleAfter: { jobs: 3 } });
    const counts = await Promise.all(range(7).map(() => lab.increment()));
    expect(counts).toEqual([1, 2, 3, 1, 2, 3, 1]);
    const cycle = ['stop 0 recycle', 'init 0'];
    expect(journal.hooks).toEqual(['init 0', ...cycle, ...cycle]);
    expect(lab.$stats().restarts).toBe(0);
  });

  it('hibernates, and gets its fields back', async () => {
    const { app, lab, journal } = openLab(isolation, { hibernateAfter: 5 });
    const [slept, woke] = [record(app, 'hibernate'), record(app, 'wake')];
    expect(await lab.increment()).toBe(1);
    expect(await slept.until(1)).toEqual([{ name: 'lab', worker: 0 }]);
    expect(lab.$stats()).toMatchObject({ size: 1, hibernating: 1 });
    expect(await lab.increment()).toBe(2);
    expect(woke).toEqual([{ name: 'lab', worker: 0 }]);
    expect(journal.hooks.slice(0, 3)).toEqual(['init 0', 'stop 0 hibernate', 'init 0']);
  });

  it('hands what onHibernate returned to onWake, also for a call that comes meanwhile', async () => {
    const { keeper, journal } = openLab(isolation, { hibernateAfter: 5 });
    journal.open('slow save');
    await keeper.increment();
    await journal.sees('save');
    const call = keeper.increment();
    journal.open('save');
    expect(await call).toBe(11);
    const cycle = ['init 0', 'save', 'stop 0 hibernate', 'init 0', 'wake'];
    expect(journal.lines.slice(0, 5)).toEqual(cycle);
  });

  it('keeps its saved state through a wake that fails', async () => {
    const { app, lab, journal } = openLab(isolation, { hibernateAfter: 5 });
    const [slept, crashes] = [record(app, 'hibernate'), record(app, 'crash')];
    await lab.increment();
    await slept.until(1);
    journal.open('slow init', 'break init');
    const call = lab.increment();
    journal.open('init');
    await crashes.until(1);
    journal.close('break init');
    expect(await call).toBe(2);
  });

  it('stays awake, and says why, when its state cannot be saved', async () => {
    const { app, lab, journal } = openLab(isolation, { hibernateAfter: 5 });
    const failures = record(app, 'failed');
    await Promise.all([lab.increment(), lab.stashFunction()]);
    const [{ method, error }] = await failures.until(1);
    expect([method, error.code]).toEqual(['onHibernate', 'POOLGEN_NOT_SENDABLE']);
    expect(await lab.increment()).toBe(2);
    expect(journal.hooks).toEqual(['init 0']);
  });

  it.each([
    ['hibernating', { hibernateAfter: 0 }, 'hibernate'],
    ['shrinking', { size: { min: 0, max: 1, idleAfter: 0 } }, 'shrink'],
    ['recycling', { recycleAfter: { jobs: 1 } }, 'recycle'],
  ])('serves a call that arrives while it is %s', async (_, options, reason) => {
    const { lab, journal } = openLab(isolation, options);
    journal.open('slow stop');
    await lab.act('first');
    await journal.sees(`stop 0 ${reason}`);
    const call = lab.act('second');
    journal.open('stop');
    await call;
    const expected = ['init 0', 'first', `stop 0 ${reason}`, 'init 0', 'second'];
    expect(journal.lines.slice(0, 5)).toEqual(expected);
  });

  it('reports an onStop that throws, and stops all the same', async () => {
    const { app, lab, journal } = openLab(isolation);
    const failures = record(app, 'failed');
    await lab.add(1, 1);
    journal.open('break stop');
    await app.stop();
    expect(failures).toMatchObject([{ method: 'onStop', error: { message: 'stop is broken' } }]);
  });
});

describe.each(KILLABLE)('%s', (isolation) => {
  it('is recycled once its heap has grown past heapMb', async () => {
    const { lab, journal } = openLab(isolation, { recycleAfter: { heapMb: 1 } });
    await lab.increment();
    await until(() => expect(journal.hooks).toEqual(['init 0', 'stop 0 recycle', 'init 0']));
    expect(await lab.increment()).toBe(1);
  });

  it('loses only the job that passes maxHeapMb', async () => {
    const { lab } = openLab(isolation, { maxHeapMb: 32 });
    const [greedy, next] = [failureOf(lab.act('', 'fill heap')), lab.add(1, 2)];
    expect(await greedy).toMatchObject({ code: 'POOLGEN_WORKER_CRASHED' });
    expect((await greedy).message).toMatch(/memory|maxHeapMb/);
    expect(await next).toBe(3);
  });

  it.runIf(process.platform === 'linux')('lowers only its own OS priority', async () => {
    const before = getPriority();
    const { lab } = openLab(isolation, { priority: 'low' });
    expect((await lab.describe()).priority).toBe(Math.max(before, 10));
    expect(getPriority()).toBe(before);
  });

  it('refuses args for onInit that cannot be sent', async () => {
    const { lab } = openLab(isolation, { args: { bad: () => {} } });
    const { code, message } = await failureOf(lab.add(1, 2));
    expect(code).toBe('POOLGEN_START_FAILED');
    expect(message).toMatch(/args for onInit.*bad/);
  });
});
