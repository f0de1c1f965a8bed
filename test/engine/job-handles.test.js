import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { failureOf, record } from '../support/apps.js';
import { gate, onEachServer, until } from './fleet.js';
import { Site } from './timetable.js';

const REMOVED = { code: 'POOLGEN_REMOVED' };
const idsOf = (jobs) => jobs.map(({ id }) => id);
const untilState = (job, state) => until(async () => (await job.state()) === state);

function sameEverywhere(place) {
  /** With an engine, the clients are those of a node that does not serve. */
  async function setUp(options) {
    const site = new Site(place.server);
    const node = await site.node(options);
    return { site, node, ...(place.server ? site.caller(options) : node).clients };
  }

  it('follows a job from its delay to its result', async () => {
    const { site, errands } = await setUp();
    const held = gate();
    site.answer = () => held;
    const job = errands.$job('order:1');
    expect([await job.state(), await job.cancel(), await job.runNow()]).toEqual([
      undefined,
      false,
      false,
    ]);
    expect(await failureOf(job.result())).toMatchObject(REMOVED);

    await errands.$pause();
    await errands.$with({ id: job.id, delay: '1h' }).$cast.run('pay');
    const result = job.result();
    expect(await job.state()).toBe('delayed');
    expect([await job.runNow(), await job.state(), await job.runNow()]).toEqual([
      true,
      'queued',
      false,
    ]);
    await errands.$resume();
    await site.untilNoted(1);
    expect(await job.state()).toBe('running');
    held.open(new Map([[1, 2n]]));
    expect(await result).toEqual(new Map([[1, 2n]]));
    expect([await job.state(), await job.cancel()]).toEqual(['completed', false]);
    expect(await job.result()).toEqual(new Map([[1, 2n]]));
  });

  it('ends a backoff, and gives the error of a job that has failed', async () => {
    const { site, errands } = await setUp();
    site.answer = () => Promise.reject(new RangeError('no'));
    const job = errands.$job(7);
    await errands.$with({ id: 7, retry: { attempts: 2, backoff: '1h' } }).$cast.run('pay');
    await untilState(job, 'delayed');
    expect(await errands.$jobs({ state: 'delayed' })).toMatchObject([{ id: '7', attempts: 1 }]);
    expect(await job.runNow()).toBe(true);
    const error = { name: 'RangeError', message: 'no' };
    expect(await failureOf(job.result())).toMatchObject(error);
    expect(await job.state()).toBe('failed');
    expect(await errands.$jobs({ state: 'failed' })).toMatchObject([
      { id: '7', method: 'run', args: ['pay'], attempts: 2, error, failedAt: expect.any(Date) },
    ]);
  });

  it('cancels a job that waits, tells its callers, and frees its id', async () => {
    const { site, node, errands } = await setUp();
    const failed = record(node, 'failed');
    const job = errands.$job('a');
    const call = failureOf(errands.$with({ id: 'a', delay: '1h' }).run('first'));
    await untilState(job, 'delayed');
    const result = failureOf(job.result());
    expect([await job.cancel(), await job.state(), await job.cancel()]).toEqual([
      true,
      undefined,
      false,
    ]);
    expect([await call, await result]).toMatchObject([REMOVED, REMOVED]);
    expect(await errands.$with({ id: 'a' }).run('second')).toBe('second');
    expect([site.noted, failed.length, await errands.$jobs({ state: 'failed' })]).toEqual([
      ['second'],
      0,
      [],
    ]);
  });

  it('gives a running job its signal when it is cancelled', async () => {
    const { site, node, errands } = await setUp();
    const failed = record(node, 'failed');
    site.answer = ({ detail }) => once(detail.signal, 'abort').then(() => 'too late');
    await errands.$with({ id: 'a' }).$cast.run('long');
    await site.untilNoted(1);
    expect([await errands.$job('a').cancel(), await errands.$job('a').state()]).toEqual([
      true,
      undefined,
    ]);
    await errands.$idle();
    expect(site.notes[0].detail.signal.reason).toMatchObject(REMOVED);
    expect([await errands.$jobs(), failed.length]).toEqual([[], 0]);
  });

  it('lists jobs by state, with or without an id, in pages', async () => {
    const { site, errands } = await setUp();
    const held = gate();
    await errands.$with({ id: 'done' }).double(1);
    site.answer = () => held;
    await errands.$with({ id: 'running' }).$cast.run('held');
    await site.untilNoted(1);
    await errands.$pause();
    await errands.$with({ id: 'low', priority: 'low' }).$cast.double(2);
    await errands.$with({ id: 'first' }).$cast.double(3);
    await errands.$cast.double(4);
    await errands.$with({ id: 'later', delay: '2h' }).$cast.double(5);
    await errands.$with({ id: 'sooner', delay: '1h' }).$cast.double(6);

    // A node gives back what it has taken ahead.
    await until(async () => (await errands.$counts()).running === 1);
    const all = await errands.$jobs();
    expect(all.map(({ state, args }) => [state, ...args])).toEqual([
      ['delayed', 5],
      ['delayed', 6],
      ['queued', 2],
      ['queued', 4],
      ['queued', 3],
      ['running', 'held'],
      ['completed', 1],
    ]);
    expect(all.at(-1)).toEqual({
      id: 'done',
      method: 'double',
      state: 'completed',
      args: [1],
      attempts: 1,
    });
    expect(await errands.$jobs({ offset: 1, limit: 5 })).toEqual(all.slice(1, 6));
    expect(idsOf(await errands.$jobs({ state: 'queued', offset: 2 }))).toEqual(['first']);
    expect(await errands.$jobs({ limit: 0 })).toEqual([]);
    held.open();
  });

  it('refuses what is no id, state or count', async () => {
    const { errands } = new Site(place.server).caller().clients;
    expect(() => errands.$job()).toThrow('The id for errands.$job must be text');
    await expect(errands.$jobs({ state: 'waiting' })).rejects.toThrow('but is waiting');
    await expect(errands.$jobs('queued')).rejects.toThrow('takes an object');
    await expect(errands.$jobs({ offset: -1 })).rejects.toThrow('whole numbers from 0');
  });

  it("knows a batcher's items", async () => {
    const { site, rows } = await setUp();
    await rows.$pause();
    await rows.$with({ id: 'gone' }).$cast.push(9);
    expect(await rows.$jobs({ state: 'queued' })).toMatchObject([
      { id: 'gone', method: 'onBatch', args: [9] },
    ]);
    expect([await rows.$job('gone').state(), await rows.$job('gone').cancel()]).toEqual([
      'queued',
      true,
    ]);
    await rows.$with({ id: 'good' }).$cast.push(1);
    await rows.$with({ id: 'bad' }).$cast.push(-1);
    await rows.$resume();
    expect(await rows.$job('good').result()).toBe(2);
    expect((await failureOf(rows.$job('bad').result())).message).toBe('-1 is negative');
    expect(site.notes).toEqual([{ what: 'batch', detail: [1, -1] }]);
    expect(await rows.$jobs()).toMatchObject([
      { id: 'bad', state: 'failed' },
      { id: 'good', state: 'completed' },
    ]);
  });

  it("knows a scheduler's direct calls", async () => {
    const { site, clock } = await setUp();
    await clock.$with({ id: 'report', delay: '1h' }).$cast.tock();
    expect(idsOf(await clock.$jobs({ state: 'delayed' }))).toEqual(['report']);
    await clock.$job('report').runNow();
    expect(await clock.$job('report').result()).toBe('tock');
    expect(site.notes[0].detail.scheduledFor).toBeInstanceOf(Date);
  });

  it('works from inside a worker', async () => {
    const { clerk } = await setUp();
    expect(await clerk.manage()).toMatchObject({
      states: ['delayed', undefined],
      listed: [{ id: 'never', args: [21] }],
      answers: [true, true],
      result: 42,
      refusal: 'POOLGEN_REMOVED',
    });
  });

  it.each(['signal', 'deadline'])('runs a cast whose id a %s has just freed', async (how) => {
    const { site, errands, clerk } = await setUp();
    await errands.$pause();
    for (const id of ['a', 'b']) {
      const limit = how === 'signal' ? { signal: AbortSignal.timeout(20) } : { deadline: 20 };
      const again = () => (id === 'a' ? errands.$with({ id }).$cast.run(id) : clerk.castAgain(id));
      await errands
        .$with({ id, ...limit })
        .run('given up')
        .catch(again);
    }
    await errands.$resume();
    await errands.$idle();
    expect(site.noted.sort()).toEqual(['a', 'b']);
  });

  it('runs a job that a cast has joined, although its first caller gives up', async () => {
    const { site, errands } = await setUp();
    await errands.$pause();
    const [first, third] = [new AbortController(), new AbortController()];
    const calls = [first, third].map(({ signal }) =>
      failureOf(errands.$with({ id: 'a', signal }).run('first')),
    );
    await errands.$with({ id: 'a' }).$cast.run('second');
    third.abort('third');
    first.abort('first');
    expect(await Promise.all(calls)).toEqual(['first', 'third']);
    await errands.$resume();
    expect(await errands.$job('a').result()).toBe('first');
    expect(site.noted).toEqual(['first']);
  });
}

describe('with no engine', () => {
  sameEverywhere({});

  it('resolves a cast with an id only once it is accepted, and keeps its result', async () => {
    const app = await new Site().node({ errands: { queue: { max: 1 } } });
    const { errands } = app.clients;
    await errands.$pause();
    const accepted = [];
    const cast = (id) =>
      errands
        .$with({ id })
        .$cast.double(id)
        .then(() => accepted.push(id));
    const casts = [1, 2, 2, 3].map(cast);
    await casts[0];
    expect([await errands.$job(2).state(), accepted]).toEqual(['queued', [1]]);
    await errands.$resume();
    await Promise.all(casts);
    expect(await Promise.all([1, 2, 3].map((id) => errands.$job(id).result()))).toEqual([2, 4, 6]);

    await errands.$pause();
    const [kept, refused] = [cast(4), failureOf(cast(5))];
    await app.stop();
    await kept;
    expect((await refused).code).toBe('POOLGEN_STOPPED');
    expect([await errands.$job(4).state(), await errands.$job(5).state()]).toEqual([
      'completed',
      undefined,
    ]);
  });

  it('lets a job cast to its own pool by id', async () => {
    const site = new Site();
    const { errands } = (await site.node()).clients;
    site.answer = ({ what }) => what === 'outer' && errands.$with({ id: 'a' }).$cast.run('inner');
    await errands.run('outer');
    await errands.$idle();
    expect(site.noted).toEqual(['outer', 'inner']);
  });

  it('reports the failure of a cast once, with its arguments', async () => {
    const site = new Site();
    const app = await site.node();
    const failed = record(app, 'failed');
    site.answer = () => Promise.reject(new Error('no'));
    await Promise.all([1, 2].map(() => app.clients.errands.$with({ id: 'a' }).$cast.run('pay')));
    await app.clients.errands.$idle();
    expect(await failed.until(1)).toMatchObject([{ id: 'a', method: 'run', args: ['pay'] }]);
  });

  it('forgets the oldest of more than 10,000 finished ids, and no unfinished one', async () => {
    const { errands } = (await new Site().node()).clients;
    await errands.$with({ id: 'waits', delay: '1h' }).$cast.double(0);
    await Promise.all(Array.from({ length: 10_001 }, (_, id) => errands.$with({ id }).double(id)));
    const states = await Promise.all(['waits', 0, 1].map((id) => errands.$job(id).state()));
    expect(states).toEqual(['delayed', undefined, 'completed']);
  });
});

onEachServer((place) => {
  sameEverywhere(place);

  it('lists the calls in packs, and counts its pages in them', async () => {
    const { errands } = new Site(place.server).caller({ errands: { pack: true } }).clients;
    for (const burst of [[1, 2, 3], [4], [5, 6, 7, 8]]) {
      await Promise.all(burst.map((value) => errands.$cast.double(value)));
    }
    const valuesIn = async (page) =>
      (await errands.$jobs({ state: 'queued', ...page })).map(({ args }) => args[0]);
    expect(await valuesIn({})).toEqual([8, 7, 6, 5, 4, 3, 2, 1]);
    expect(await valuesIn({ offset: 2, limit: 4 })).toEqual([6, 5, 4, 3]);
    expect(await valuesIn({ offset: 6 })).toEqual([2, 1]);
  });

  it('cancels one tick, or runs it early, and the schedule goes on', async () => {
    const site = new Site(place.server);
    const { clock } = (await site.node()).clients;
    await clock.$schedule('rare', 'tock', '1000d');
    const instants = await clock.$upcoming('rare', 3);
    const next = async () => clock.$job((await clock.$jobs({ state: 'delayed' }))[0].id);
    expect(await (await next()).cancel()).toBe(true);
    const second = await next();
    await second.runNow();
    await second.result();
    expect(site.instants).toEqual([instants[1].getTime()]);
    expect(await clock.$list()).toMatchObject([{ next: instants[2] }]);
  });
});
