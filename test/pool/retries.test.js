import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { codeOf, failureOf, ISOLATIONS, KILLABLE, openLab, record, until } from './lab.js';

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('tries once by default, and a thrown error is no crash', async () => {
    const { lab, journal } = openLab(isolation);
    expect(await codeOf(lab.act('a', 'throw'))).toBe('E_LAB');
    expect(journal.lines).toEqual(['init 0', 'a']);
    expect(lab.$stats()).toMatchObject({ failed: 1, retried: 0, restarts: 0 });
  });

  it('counts the first attempt, keeps the id, and lets the nearest option win', async () => {
    const { app, lab } = openLab(isolation);
    const retries = record(app, 'retry');
    const { message } = await failureOf(lab.persist());
    expect(message).toBe(`3 ${retries[0].id}`);
    expect(retries.map(({ error }) => error.message)).toEqual(
      [1, 2].map((attempt) => `${attempt} ${retries[0].id}`),
    );
    const twice = lab.$with({ retry: { attempts: 2 } });
    expect((await failureOf(twice.persist())).message).toMatch(/^2 /);
  });

  it('backs off by factor up to maxBackoff, less the jitter', async () => {
    const retry = { attempts: 5, backoff: 2, factor: 2, maxBackoff: 10 };
    const { app, lab } = openLab(isolation, { retry });
    const retries = record(app, 'retry');
    expect(await lab.act('a', 'throw', 4)).toBe(0);
    expect(retries.splice(0).map(({ delay }) => delay)).toEqual([2, 4, 8, 10]);
    await lab.$with({ retry: { factor: 1, jitter: 0.5 } }).act('b', 'throw', 4);
    expect(retries.filter(({ delay }) => delay >= 1 && delay < 2)).toHaveLength(4);
  });

  it('retries only the codes and names that `on` lists', async () => {
    const { lab } = openLab(isolation);
    const on = (...on) => lab.$with({ retry: { attempts: 2, on } }).act('', 'throw', 1);
    expect([await on('E_LAB'), await on('RangeError')]).toEqual([0, 0]);
    expect(await codeOf(on('TypeError', 'ENOENT'))).toBe('E_LAB');
  });

  it('holds no worker during a backoff', async () => {
    const { app, lab } = openLab(isolation, { retry: { attempts: 2, backoff: '1h' } });
    const retries = record(app, 'retry');
    lab.act('a', 'throw').catch(() => {});
    await retries.until(1);
    expect(await lab.add(1, 2)).toBe(3);
    expect(lab.$stats()).toMatchObject({ backingOff: 1, running: 0, queued: 0 });
  });

  it.each([
    ['nothing', undefined, [5, 5]],
    ['retry', 'retry', [0, 0]],
    ['halt', 'halt', []],
    ['a backoff', { backoff: '1ms' }, [1, 1]],
  ])('follows an onError that returns %s, within attempts', async (_, verdict, delays) => {
    const options = { retry: { attempts: 3, backoff: 5 }, args: { verdict } };
    const { app, judged, journal } = openLab(isolation, options);
    const retries = record(app, 'retry');
    expect(await codeOf(judged.act('a', 'throw'))).toBe('E_LAB');
    expect(retries.map(({ delay }) => delay)).toEqual(delays);
    const attempts = [1, 2, 3].slice(0, delays.length + 1);
    expect(journal.jobs).toEqual(attempts.flatMap((n) => ['a', `onError act(a) ${n} E_LAB`]));
  });

  it('retries with the args from onError, on another worker', async () => {
    const verdict = { args: ['mended'], elsewhere: true };
    const options = { size: 2, mode: 'round-robin', retry: { attempts: 2 }, args: { verdict } };
    const { judged, journal } = openLab(isolation, options);
    // The second call brings the turn back to worker 0.
    expect(await Promise.all([judged.act('a', 'throw'), judged.whoami()])).toEqual([1, 1]);
    expect(journal.jobs).toEqual(['a', 'onError act(a) 1 E_LAB', 'mended']);
  });

  it('refuses a verdict that means nothing', async () => {
    const { judged } = openLab(isolation, { retry: { attempts: 3 }, args: { verdict: 'again' } });
    expect(await failureOf(judged.act('a', 'throw'))).toMatchObject({
      code: 'POOLGEN_BAD_CONFIG',
      cause: { code: 'E_LAB' },
    });
  });

  it('shows a timeout to onError', async () => {
    const { judged, journal } = openLab(isolation, { timeout: 20, retry: { attempts: 2 } });
    await judged.$with({ timeout: 'never' }).add(1, 1);
    expect(await codeOf(judged.act('a', 'obey'))).toBe('POOLGEN_TIMEOUT');
    expect(journal.jobs.slice(0, 4)).toEqual([
      'a',
      'a aborted',
      'onError act(a) 1 POOLGEN_TIMEOUT',
      'a',
    ]);
  });

  it('rejects a final timeout at once, and still shows it to onError', async () => {
    const { judged, journal } = openLab(isolation, { grace: '1h' });
    // The attempt cannot end before its gate opens.
    expect(await codeOf(judged.$with({ timeout: 20 }).act('a', 'linger'))).toBe('POOLGEN_TIMEOUT');
    journal.open('a');
    await judged.$idle();
    expect(journal.jobs).toEqual(['a', 'a aborted', 'onError act(a) 1 POOLGEN_TIMEOUT']);
  });

  it('turns the failure of a cast into an event, or logs it', async () => {
    const { app, lab } = openLab(isolation);
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => log.mockRestore());
    expect(await lab.$cast.act('a', 'throw')).toBeUndefined();
    await until(() => expect(log).toHaveBeenCalledOnce());

    const failures = record(app, 'failed');
    await lab.$cast.act('b', 'throw');
    expect(await failures.until(1)).toMatchObject([
      { name: 'lab', method: 'act', args: ['b', 'throw'], error: { code: 'E_LAB' } },
    ]);
    expect(log).toHaveBeenCalledOnce();
  });
});

it.each(KILLABLE)("shows a crash to the successor's onError on a %s", async (isolation) => {
  const { judged, journal } = openLab(isolation, { retry: { attempts: 2 } });
  expect(await judged.act('a', 'exit', 1)).toBe(0);
  const review = 'onError act(a) 1 POOLGEN_WORKER_CRASHED';
  expect(journal.lines).toEqual(['init 0', 'a', 'init 0', review, 'a']);
});

it('lets timers run between inline attempts that fail at once', async () => {
  const { lab } = openLab('inline', { retry: { attempts: 1e9 } });
  await lab.add(1, 1);
  expect(await codeOf(lab.$with({ deadline: 20 }).raise('again'))).toBe('POOLGEN_DEADLINE');
});
