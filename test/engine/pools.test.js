import { describe, expect, it } from 'vitest';
import { failureOf, record } from '../support/apps.js';
import { fixture, Fleet, gate, onEachServer, until } from './fleet.js';

const { Refused } = await fixture.load('errors.js');
const NOTHING = { queued: 0, delayed: 0, running: 0, failed: 0, completed: 0 };

/** What holds with an engine and without one. */
function sameEverywhere(place) {
  const setUp = async (options) => {
    const fleet = new Fleet(place.server);
    const app = await fleet.node(options);
    return { fleet, app, work: app.clients.work };
  };

  it.each(['thread', 'inline'])('carries values and errors whole (%s)', async (isolation) => {
    const { work } = await setUp({ work: { isolation } });
    const value = [Buffer.from('a'), new Date(5), 7n, new Map([['\0é\ud800', NaN]]), undefined];
    expect(await work.echo(value)).toStrictEqual(value);
    const error = await failureOf(work.refuse('no\0'));
    expect(error).toBeInstanceOf(Refused);
    expect(error).toMatchObject({ message: 'no\0', code: 'E_REFUSED' });
    expect(await failureOf(work.echo(() => {}))).toMatchObject({ code: 'POOLGEN_NOT_SENDABLE' });
  });

  it('maps in order, and delivers progress before the result', async () => {
    const { work } = await setUp();
    const numbers = Array.from({ length: 200 }, (_, i) => i);
    const mapped = [];
    for await (const number of work.$map.echo(numbers)) mapped.push(number);
    expect(mapped).toEqual(numbers);
    const steps = [];
    steps.push(await work.$with({ onProgress: (step) => steps.push(step) }).count(3));
    expect(steps).toEqual([1, 2, 3, 'counted']);
  });

  it('starts jobs by priority, and equal ones in order', async () => {
    const { fleet, work } = await setUp();
    await work.$pause();
    await Promise.all([
      work.$with({ priority: 'low' }).$cast.ask('low'),
      work.$cast.ask('normal 1'),
      work.$with({ priority: 'high' }).$cast.ask('high'),
      work.$cast.ask('normal 2'),
      work.$with({ priority: 'max' }).$cast.ask('max'),
    ]);
    expect(await work.$counts()).toEqual({ ...NOTHING, queued: 5 });
    await work.$resume();
    await work.$idle();
    expect(fleet.noted).toEqual(['max', 'high', 'normal 1', 'normal 2', 'low']);
  });

  it.each([0, 20])('tries `attempts` times in all, with one id (backoff %d)', async (backoff) => {
    const { fleet, app, work } = await setUp({ work: { retry: { attempts: 3, backoff } } });
    const retries = record(app, 'retry');
    fleet.answer = () => Promise.reject(new Error('again'));
    await expect(work.ask('x')).rejects.toThrow('again');
    expect(fleet.notes.map(({ detail }) => detail.attempt)).toEqual([1, 2, 3]);
    expect(new Set(fleet.notes.map(({ detail }) => detail.id)).size).toBe(1);
    expect(retries).toHaveLength(2);
    expect(await work.mend('broken')).toBe('mended');
    expect(work.$stats()).toMatchObject({ submitted: 2, completed: 1, failed: 1, queued: 0 });
  });

  it('runs one job per id, whatever the id', async () => {
    const { fleet, work } = await setUp();
    const ids = ['7', '0:a:b', 'wait', '\0\ud800', 'x'.repeat(5000)];
    await Promise.all(ids.map((id) => work.$with({ id }).$cast.ask('first')));
    const again = () => Promise.all(ids.map((id) => work.$with({ id }).ask('again')));
    expect([...(await again()), ...(await again())]).toEqual(Array(10).fill('first'));
    expect(fleet.notes.map(({ detail }) => detail.id)).toEqual(ids);
  });

  it('holds a delayed job back', async () => {
    const { work } = await setUp();
    const due = Date.now() + 150;
    await work.$with({ at: due }).echo(1);
    expect(Date.now()).toBeGreaterThanOrEqual(due);
  });

  it('aborts a running job with the reason of its caller', async () => {
    const { fleet, work } = await setUp();
    const controller = new AbortController();
    const call = failureOf(work.$with({ signal: controller.signal }).untilAborted());
    await fleet.untilNoted(1);
    controller.abort('enough');
    expect(await call).toBe('enough');
    await work.$idle();
    expect(fleet.notes[1]).toMatchObject({ what: 'aborted', detail: 'enough' });
    expect(await work.$counts()).toEqual(NOTHING);
  });

  it('times an attempt out, and reports the failure of a cast', async () => {
    const { app, work } = await setUp();
    const failed = record(app, 'failed');
    const error = await failureOf(work.$with({ timeout: 20 }).untilAborted());
    expect(error.code).toBe('POOLGEN_TIMEOUT');
    await work.$cast.refuse('cast');
    expect(await failed.until(1)).toMatchObject([{ method: 'refuse', args: ['cast'] }]);
  });

  it('refuses what cannot cross machines', async () => {
    const { app, work } = await setUp();
    for (const reach of [() => work.$all, () => work.$worker(0), () => app.clients.rows.popAt(0)]) {
      expect(reach).toThrow('cannot cross machines');
    }
  });

  it('finishes its own calls when it stops, and can start again', async () => {
    const { app, work } = await setUp();
    const calls = Promise.all([work.echo(1), work.echo(2), work.echo(3)]);
    await app.stop();
    expect(await calls).toEqual([1, 2, 3]);
    expect(await failureOf(work.echo(4))).toMatchObject({ code: 'POOLGEN_STOPPED' });
    await app.start({ serve: true });
    await work.$restart();
    expect(await work.echo(5)).toBe(5);
  });
}

describe('with no engine', () => sameEverywhere({}));

onEachServer(
  (place) => {
    sameEverywhere(place);

    it('stores casts until a node serves, and runs none on a node that only calls', async () => {
      const fleet = new Fleet(place.server);
      const caller = fleet.caller();
      await caller.start();
      await caller.clients.work.$cast.ask('stored');
      await caller.stop();
      const node = await fleet.node();
      await node.clients.work.$idle();
      expect(fleet.noted).toEqual(['stored']);
      expect(fleet.notes[0].node).toBe(node);
    });

    it('takes only what it has room for, even after quick jobs', async () => {
      const fleet = new Fleet(place.server);
      const { work } = fleet.caller().clients;
      await fleet.node();
      await Promise.all(Array.from({ length: 100 }, () => work.ask('quick')));
      const held = gate();
      fleet.answer = () => held;
      const calls = Promise.all(Array.from({ length: 6 }, () => work.ask('slow')));
      await fleet.untilNoted(101);
      await fleet.node({ work: { size: 2 } });
      await fleet.untilNoted(103);
      await until(async () => (await work.$counts()).queued === 3);
      held.open();
      await calls;
      expect(fleet.notes).toHaveLength(106);
    });

    it('takes back a waiting job on an abort or a deadline', async () => {
      const { work } = new Fleet(place.server).caller().clients;
      const controller = new AbortController();
      const aborted = failureOf(work.$with({ signal: controller.signal }).echo(1));
      await until(async () => (await work.$counts()).queued === 1);
      controller.abort('gone');
      expect(await aborted).toBe('gone');
      const late = await failureOf(work.$with({ deadline: 30 }).echo(1));
      expect(late.code).toBe('POOLGEN_DEADLINE');
      await work.$idle();
      expect(await work.$counts()).toEqual(NOTHING);
    });

    it('keeps the stored queue within a bound that was asked for', async () => {
      const fleet = new Fleet(place.server);
      const bounded = (whenFull) =>
        fleet.caller({ work: { queue: { max: 2, whenFull } } }).clients.work;
      const work = bounded('reject');
      const outcomes = await Promise.allSettled([1, 2, 3].map((n) => work.$cast.echo(n)));
      expect(outcomes.map(({ reason }) => reason?.code ?? 'stored')).toEqual([
        'stored',
        'stored',
        'POOLGEN_QUEUE_FULL',
      ]);
      await work.$with({ force: true }).$cast.echo(4);
      const waiting = bounded('wait').echo(5);
      expect((await work.$counts()).queued).toBe(3);
      await fleet.node();
      expect(await waiting).toBe(5);
    });

    it('holds one rate limit over all nodes', async () => {
      const fleet = new Fleet(place.server);
      const options = { work: { rateLimit: { max: 2, per: 200 } } };
      const [node] = await Promise.all([1, 2, 3].map(() => fleet.node(options)));
      const began = Date.now();
      await Promise.all(Array.from({ length: 6 }, () => node.clients.work.echo(0)));
      expect(Date.now() - began).toBeGreaterThanOrEqual(400);
    });

    it('lists jobs that failed for good, and runs them again', async () => {
      const fleet = new Fleet(place.server);
      const { work } = (await fleet.node({ work: { retry: { attempts: 2 } } })).clients;
      fleet.answer = () => Promise.reject(new Refused('down'));
      for (const client of [work, work.$with({ id: 'order:1' }), work]) {
        await failureOf(client.ask('charge'));
      }
      const failed = await work.$failed();
      const expected = { method: 'ask', args: ['charge'], attempts: 2, error: expect.any(Refused) };
      expect(failed).toMatchObject([expected, { ...expected, id: 'order:1' }, expected]);
      expect(await work.$failed({ offset: 1, limit: 1 })).toMatchObject([{ id: 'order:1' }]);

      fleet.answer = () => 'charged';
      expect(await work.$retry('order:1')).toBe(1);
      expect(await work.$retry(failed[0].id)).toBe(1);
      expect(await work.$retry('no such job')).toBe(0);
      expect(await work.$retry()).toBe(1);
      await work.$idle();
      expect(fleet.notes.slice(6).map(({ detail }) => detail.attempt)).toEqual([1, 1, 1]);
      expect(await work.$failed()).toEqual([]);
    });

    it('keeps a total that levels off', async () => {
      const fleet = new Fleet(place.server, { keepCompleted: 5, keepFailed: 3 });
      const { work } = (await fleet.node()).clients;
      for (let i = 0; i < 12; i++) {
        const calls = [work.echo(i), work.$cast.echo(i), work.$with({ id: `${i}` }).echo(i)];
        await Promise.all([...calls, failureOf(work.refuse('no'))]);
      }
      await work.$idle();
      expect(await work.$counts()).toEqual({ ...NOTHING, completed: 5, failed: 3 });
    });

    it('runs a job once that computes for longer than its lock lasts', async () => {
      const fleet = new Fleet(place.server, { lock: 800 });
      const options = { work: { isolation: 'thread' } };
      const [node] = await Promise.all([fleet.node(options), fleet.node(options)]);
      await node.clients.work.compute(2000);
      await node.clients.work.$idle();
      expect(fleet.noted).toEqual(['computing']);
    });

    it('counts a crashed worker as an attempt', async () => {
      const fleet = new Fleet(place.server);
      const { work } = (await fleet.node({ work: { isolation: 'thread' } })).clients;
      const error = await failureOf(work.$with({ retry: { attempts: 2 } }).crash());
      expect(error.code).toBe('POOLGEN_WORKER_CRASHED');
      expect(await work.$failed()).toMatchObject([{ attempts: 2 }]);
    });

    it('finishes running jobs on a stop, and hands them back at its timeout', async () => {
      const fleet = new Fleet(place.server);
      const { work } = fleet.caller().clients;
      const gates = [gate(), gate()];
      fleet.answer = ({ what }) => gates[fleet.notes.length - 1] ?? what;
      const calls = Promise.all([work.ask('finished'), work.ask('handed back')]);

      const first = await fleet.node();
      await fleet.untilNoted(1);
      const stopped = first.stop();
      gates[0].open('by the first');
      await stopped;
      expect(await work.$counts()).toEqual({ ...NOTHING, queued: 1 });

      const second = await fleet.node();
      await fleet.untilNoted(2);
      await second.stop({ timeout: 0 });
      await fleet.node();
      expect(await calls).toEqual(['by the first', 'handed back']);
      expect(fleet.notes[2].detail).toEqual(fleet.notes[1].detail);
    });
  },
  { isLong: true },
);
