// Timeouts, deadlines, overruns and aborts, at every stage of a job.
import { getEventListeners } from 'node:events';
import { describe, expect, it } from 'vitest';
import { codeOf, failureOf, ISOLATIONS, KILLABLE, openLab, range, record } from './lab.js';
import { tags, warmUp } from './lab.js';

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('counts the wait against a deadline, but not against a timeout', async () => {
    const { lab, journal, occupy } = openLab(isolation);
    await warmUp(lab);
    const busy = await occupy(lab);
    const patient = range(10).map(() => lab.$with({ timeout: 300 }).act(''));
    expect(await codeOf(lab.$with({ deadline: 350 }).act('late'))).toBe('POOLGEN_DEADLINE');
    await busy.release();
    expect(await Promise.all(patient)).toHaveLength(10);
    expect(journal.jobs).toEqual(['busy']);
  });

  it('ends a running job and a backoff at the deadline, and refuses one that has passed', async () => {
    const { lab } = openLab(isolation, { retry: { attempts: 2, backoff: '1h' } });
    await lab.add(1, 1);
    const hurried = lab.$with({ deadline: 30 });
    expect(await codeOf(hurried.act('a', 'obey'))).toBe('POOLGEN_DEADLINE');
    expect(await codeOf(hurried.act('b', 'throw'))).toBe('POOLGEN_DEADLINE');
    expect(await codeOf(lab.$with({ deadline: new Date(0) }).add(1, 1))).toBe('POOLGEN_DEADLINE');
    await lab.$idle();
  });

  it('fires the signal at the timeout, and spares a worker whose job gives in', async () => {
    const { lab, journal } = openLab(isolation, { grace: '1m' });
    const error = await failureOf(lab.$with({ timeout: 20 }).act('a', 'obey'));
    expect(error).toMatchObject({
      code: 'POOLGEN_TIMEOUT',
      message: 'lab.act ran for more than 20 ms',
    });
    await lab.$idle();
    expect(journal.lines).toEqual(['init 0', 'a', 'a aborted']);
  });

  it('kills after the grace, at no cost to the restart budget', async () => {
    const options = { grace: 5, supervisor: { maxRestarts: 0 } };
    const { app, lab, journal } = openLab(isolation, options, { supervisor: { maxRestarts: 0 } });
    const crashes = record(app, 'crash');
    const action = isolation === 'inline' ? 'hold' : 'block';
    for (const tag of ['a', 'b']) {
      expect(await codeOf(lab.$with({ timeout: 10 }).act(tag, action))).toBe('POOLGEN_TIMEOUT');
    }
    expect(await lab.add(1, 2)).toBe(3);
    expect(journal.hooks).toEqual(['init 0', 'init 0', 'init 0']);
    expect(crashes).toEqual([]);
  });

  it('starts a retry only when the attempt that timed out has ended', async () => {
    const options = { size: 2, retry: { attempts: 100 }, grace: '1m' };
    const { lab, journal } = openLab(isolation, options);
    await warmUp(lab);
    const call = lab.$with({ timeout: 50 }).act('a', 'linger', 1);
    await journal.sees('a aborted');
    await lab.act('other');
    journal.open('a');
    await call;
    expect(journal.jobs.slice(0, 4)).toEqual(['a', 'a aborted', 'other', 'a']);
  });

  it.each([1, 2])(
    "runs a job sent during another's grace, at concurrency %i",
    async (concurrency) => {
      const { app, lab, journal, occupy } = openLab(isolation, { concurrency, grace: 50 });
      await warmUp(lab);
      const restarts = record(app, 'restart');
      const controller = new AbortController();
      const a = await occupy(lab.$with({ signal: controller.signal }), 'a');
      controller.abort('enough');
      const b = lab.act('b', 'hold');
      expect(await failureOf(a.done)).toBe('enough');
      await restarts.until(1);
      journal.open('b');
      expect(await b).toBe(0);
      expect(journal.jobs).toEqual(['a', 'b']);
    },
  );

  it('aborts at every stage at once, and frees the place and the listener', async () => {
    const options = { retry: { attempts: 2, backoff: '1h' }, queue: { max: 2 }, grace: '1m' };
    const { app, lab, journal, occupy } = openLab(isolation, options);
    await warmUp(lab);
    const controller = new AbortController();
    const { signal } = controller;
    const client = lab.$with({ signal });
    const backingOff = client.act('backoff', 'throw');
    await record(app, 'retry').until(1);
    const running = await occupy(client, 'running', 'obey');
    const waiting = [client.$with({ delay: '1h' }), client, client].map((each) => each.act('no'));
    expect(lab.$stats()).toMatchObject({ backingOff: 1, running: 1, queued: 2, blocked: 1 });

    const reason = new Error('enough');
    controller.abort(reason);
    expect(lab.$stats()).toMatchObject({ backingOff: 0, running: 0, queued: 0, blocked: 0 });
    const calls = [backingOff, running.done, ...waiting, client.act('no')];
    for (const error of await Promise.all(calls.map(failureOf))) expect(error).toBe(reason);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    await lab.$idle();
    expect(journal.jobs).toEqual(['backoff', 'running', 'running aborted']);
  });

  it('leaves no listener on a signal whose calls have ended', async () => {
    const { lab } = openLab(isolation);
    const { signal } = new AbortController();
    await Promise.all(range(50).map(() => lab.$with({ signal }).add(1, 1)));
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('warns of an overrun at doubling intervals', async () => {
    const { app, lab, occupy } = openLab(isolation, { overrun: { after: 5 } });
    const overruns = record(app, 'overrun');
    const busy = await occupy(lab);
    expect((await overruns.until(3)).slice(0, 3)).toMatchObject(
      [5, 15, 35].map((elapsed, i) => ({ method: 'act', worker: 0, elapsed, count: i + 1 })),
    );
    expect(await busy.release()).toBe(0);
  });

  it('warns at equal intervals with killAfter, and the last warning kills', async () => {
    const jobs = { act: { overrun: { after: 10, killAfter: 3 } } };
    const { app, lab } = openLab(isolation, { jobs, grace: '1h' });
    const overruns = record(app, 'overrun');
    expect(await codeOf(lab.act('a', 'hold'))).toBe('POOLGEN_TIMEOUT');
    expect(overruns.map(({ elapsed }) => elapsed)).toEqual([10, 20, 30]);
    expect(await lab.add(1, 2)).toBe(3);
  });
});

it('shows `aborted` to a synchronous loop on a thread', async () => {
  const { lab, journal } = openLab('thread', { grace: '1m' });
  expect(await codeOf(lab.$with({ timeout: 10 }).act('a', 'poll'))).toBe('POOLGEN_TIMEOUT');
  await lab.$idle();
  expect(journal.lines).toEqual(['init 0', 'a', 'a aborted']);
});

describe.each(KILLABLE)('%s', (isolation) => {
  it('takes an aborted job back from a blocked worker, and keeps the others in order', async () => {
    const { lab, journal, occupy } = openLab(isolation, { grace: 0 });
    await warmUp(lab);
    const controller = new AbortController();
    const busy = occupy(lab, 'busy', 'block');
    const calls = tags('q', 4).map((tag, index) =>
      index === 2 ? failureOf(lab.$with({ signal: controller.signal }).act(tag)) : lab.act(tag),
    );
    await Promise.resolve();
    controller.abort();
    await (await busy).release();
    await Promise.all(calls);
    expect(journal.lines).toEqual(['init 0', 'busy', 'q0', 'q1', 'q3']);
  });

  it('goes on after every job in a full ring was taken back', async () => {
    const { lab } = openLab(isolation);
    const large = range(100).map(() => 'x'.repeat(1000));
    for (let round = 0; round < 20; round++) {
      await Promise.all(range(100).map(() => lab.echo(0)));
      const controller = new AbortController();
      const calls = range(20).map(() => lab.$with({ signal: controller.signal }).echo(large));
      await Promise.resolve();
      controller.abort();
      await Promise.allSettled(calls);
    }
    expect(await lab.add(1, 2)).toBe(3);
  });
});
