// Load control: priorities, bounds, rates, pauses, delays and size.
import { availableParallelism } from 'node:os';
import { describe, expect, it } from 'vitest';
import { codeOf, failureOf, ISOLATIONS, openLab, range, record } from './lab.js';
import { tags, until, warmUp } from './lab.js';

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('starts higher priorities first, even past jobs that a worker already has', async () => {
    const { lab, journal, occupy } = openLab(isolation);
    await warmUp(lab);
    const busy = await occupy(lab);
    const calls = [];
    for (const tag of ['low 1', 'normal 1', 'high 1', 'low 2', 'max 1', 'normal 2', 'high 2']) {
      calls.push(lab.$with({ priority: tag.split(' ')[0] }).act(tag));
      await Promise.resolve();
    }
    await Promise.all([busy.release(), ...calls]);
    expect(journal.jobs.join()).toBe('busy,max 1,high 1,high 2,normal 1,normal 2,low 1,low 2');
  });

  it('gives a level its turn after it was passed over 64 times', async () => {
    const { lab, journal } = openLab(isolation);
    lab.$pause();
    const calls = [
      lab.$with({ priority: 'low' }).act('low'),
      ...tags('n', 70).map((t) => lab.act(t)),
    ];
    lab.$resume();
    await Promise.all(calls);
    expect(journal.jobs.indexOf('low')).toBe(64);
  });

  it('starts the newest first under lifo', async () => {
    const { lab, journal, occupy } = openLab(isolation, { queue: { order: 'lifo' } });
    await warmUp(lab);
    const busy = await occupy(lab);
    await Promise.all([...tags('q', 3).map((tag) => lab.act(tag)), busy.release()]);
    expect(journal.jobs).toEqual(['busy', 'q2', 'q1', 'q0']);
  });

  it.each([0, 2])('rejects beyond a queue of %i, unless forced', async (max) => {
    const { lab, occupy } = openLab(isolation, { queue: { max, whenFull: 'reject' } });
    const busy = await occupy(lab);
    const accepted = range(max).map(() => lab.add(1, 1));
    expect(await codeOf(lab.add(1, 1))).toBe('POOLGEN_QUEUE_FULL');
    expect(await codeOf(lab.$cast.add(1, 1))).toBe('POOLGEN_QUEUE_FULL');
    accepted.push(lab.$with({ force: true }).add(1, 1));
    await busy.release();
    expect(await Promise.all(accepted)).toEqual(Array(max + 1).fill(2));
  });

  it('passes 10,000 awaited casts through a queue of four', async () => {
    const { lab } = openLab(isolation, { queue: { max: 4 } });
    let most = 0;
    for (let i = 1; i <= 10_000; i++) {
      await lab.$cast.increment();
      if (i % 50 === 0) most = Math.max(most, i - lab.$stats().completed);
    }
    expect(most).toBeLessThanOrEqual(4 + 1);
    expect(await lab.increment()).toBe(10_001);
  });

  it('releases a caller that waits for room, at a stop', async () => {
    const { app, lab, journal, occupy } = openLab(isolation, { queue: { max: 1 } });
    const busy = await occupy(lab);
    await lab.$cast.act('accepted');
    const waiter = codeOf(lab.$cast.act('waiting'));
    const stopped = app.stop();
    expect(await waiter).toBe('POOLGEN_STOPPED');
    await Promise.all([busy.release(), stopped]);
    expect(journal.jobs).toEqual(['busy', 'accepted']);
  });

  it('admits a caller that waits for room, when the pool grows', async () => {
    const { lab, journal, occupy } = openLab(isolation, { queue: { max: 1 } });
    await occupy(lab);
    await lab.$cast.act('accepted', 'hold');
    await Promise.all([lab.$cast.act('waiting'), lab.$resize(2)]);
    expect(lab.$stats().blocked).toBe(0);
    journal.open('busy', 'accepted');
    await lab.$idle();
  });

  it('starts no more than rateLimit allows', async () => {
    const { lab } = openLab(isolation, { size: 2, rateLimit: { max: 3, per: 40 } });
    const before = performance.timeOrigin + performance.now();
    const starts = (await Promise.all(range(10).map(() => lab.now()))).sort();
    // A start can be late under load, but never early. Clocks of processes differ a little.
    const early = starts.filter((time, index) => time - before < Math.floor(index / 3) * 40 - 5);
    expect(early).toEqual([]);
  });

  it('wakes a worker that fell asleep while the rate limit held its job', async () => {
    const options = { rateLimit: { max: 1, per: 200 }, hibernateAfter: 1 };
    const { app, lab } = openLab(isolation, options);
    const calls = [lab.increment(), lab.increment()];
    await record(app, 'hibernate').until(1);
    // This makes the pool look at its queue again, while the limit still holds.
    lab.$resume();
    expect(await Promise.all(calls)).toEqual([1, 2]);
  });

  it('pauses, also the jobs that a worker already has, and resumes', async () => {
    const { lab, journal, occupy } = openLab(isolation);
    await warmUp(lab);
    const busy = await occupy(lab);
    for (const tag of tags('q', 3)) await lab.$cast.act(tag);
    lab.$pause();
    await busy.release();
    expect(lab.$stats()).toMatchObject({ state: 'paused', queued: 3, running: 0 });
    lab.$resume();
    await lab.$idle();
    expect(journal.jobs).toEqual(['busy', ...tags('q', 3)]);
  });

  it('holds a job back by delay or until a moment', async () => {
    const { lab, journal } = openLab(isolation);
    await lab.add(1, 1);
    const at = new Date(Date.now() + 60);
    const late = lab.$with({ at }).now();
    await Promise.all([lab.$with({ delay: '20ms' }).act('delayed'), lab.act('now')]);
    expect(journal.jobs).toEqual(['now', 'delayed']);
    await late;
    expect(Date.now()).toBeGreaterThanOrEqual(at.getTime() - 1);
  });

  it('grows under load, shrinks to nothing, and spawns nothing while idle', async () => {
    const size = { min: 0, max: 2, idleAfter: 10 };
    const { app, lab, journal, occupy } = openLab(isolation, { size });
    await app.start();
    expect([lab.$size, journal.lines]).toEqual([0, []]);
    const busy = [await occupy(lab, 'a')];
    expect(lab.$size).toBe(1);
    busy.push(await occupy(lab, 'b'));
    const third = lab.act('c');
    expect(lab.$size).toBe(2);
    await Promise.all([third, ...busy.map((job) => job.release())]);
    await until(() => expect(lab.$size).toBe(0));
    expect(journal.hooks.sort()).toEqual(['init 0', 'init 1', 'stop 0 shrink', 'stop 1 shrink']);
    expect(await lab.add(1, 2)).toBe(3);
  });

  it.each(['available', 'round-robin'])('resizes under %s with no job lost', async (mode) => {
    const { lab, journal, occupy } = openLab(isolation, { mode });
    await lab.$resize(3);
    await warmUp(lab);
    expect(lab.$size).toBe(3);
    const busy = await occupy(lab.$worker(2));
    const calls = tags('q', 60).map((tag) => lab.act(tag));
    const resized = lab.$resize(1);
    await Promise.all(calls);
    await Promise.all([busy.release(), resized]);
    expect(lab.$size).toBe(1);
    expect(journal.jobs.sort()).toEqual(['busy', ...tags('q', 60)].sort());
    expect(journal.hooks.slice(3).sort()).toEqual(['stop 1 shrink', 'stop 2 shrink']);
  });

  it('counts what it has done', async () => {
    const { app, lab, occupy } = openLab(isolation, { retry: { attempts: 2 } });
    await Promise.all([lab.nap(5), failureOf(lab.raise('no'))]);
    await occupy(lab);
    await lab.$cast.add(1, 1);
    app.on('failed', () => {});
    const stats = lab.$stats();
    expect(stats).toMatchObject({ size: 1, queued: 1, running: 1, completed: 1, failed: 1 });
    expect(stats).toMatchObject({ submitted: 4, retried: 1, restarts: 0, hibernating: 0 });
    expect(stats.workers).toMatchObject([{ index: 0, state: 'ready', running: 1 }]);
    expect(stats.run.p50).toBeGreaterThan(3);
    expect(stats.wait.p99).toBeGreaterThan(0);
    // The heap of an inline worker is this process's, and moves between two looks.
    const workers = stats.workers.map((each) => ({ ...each, heapMb: expect.any(Number) }));
    expect(app.stats().lab).toEqual({ ...stats, workers });
  });
});

it.each([1.5, -1, 0, NaN, { min: 3, max: 2 }, { max: 0 }])('refuses the size %o', async (size) => {
  expect(() => openLab('inline', { size })).toThrow(/Bad options for lab: size/);
  expect(await codeOf(openLab('inline').lab.$resize(size))).toBe('POOLGEN_BAD_CONFIG');
});

it('grows to the available cores unless it is told a maximum', async () => {
  const { lab } = openLab('inline', { size: { min: 0 } });
  await Promise.all(range(availableParallelism() + 3).map(() => lab.nap(1)));
  expect(lab.$size).toBe(availableParallelism());
});

it('refuses bad options of $with by name', () => {
  const { lab } = openLab('inline');
  expect(() => lab.$with({ priority: 'urgent' })).toThrow(/lab\.\$with: priority/);
  expect(() => lab.$with({ patience: 5 })).toThrow(/patience/);
  expect(() => lab.$with({ signal: {} })).toThrow(/signal must be an AbortSignal/);
});
