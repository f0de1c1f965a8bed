import { describe, expect, it } from 'vitest';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { codeOf, collect, failureOf, ISOLATIONS, KILLABLE, openLab, range } from './lab.js';
import { tags, warmUp } from './lab.js';

const declared = await loadFixture('lab-yaml');
const fulfilled = (...values) => values.map((value) => ({ status: 'fulfilled', value }));

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('available: a slow job holds back none that an idle worker could run', async () => {
    const { lab, occupy } = openLab(isolation, { size: 2 });
    await warmUp(lab);
    const slow = occupy(lab, 'slow', isolation === 'inline' ? 'hold' : 'block');
    const quick = await Promise.all(range(100).map(() => lab.act('')));
    expect(new Set(quick)).toEqual(new Set([1 - (await (await slow).release())]));
  });

  it('available: jobs that were kept together for being quick part once they are slow', async () => {
    const { lab, journal } = openLab(isolation, { size: 2 });
    for (let round = 0; round < 20; round++) await Promise.all(range(1000).map(() => lab.act('')));
    const action = isolation === 'inline' ? 'hold' : 'block';
    const both = Promise.all([lab.act('a', action), lab.act('b', action)]);
    await journal.sees('a', 'b');
    journal.open('a', 'b');
    expect((await both).sort()).toEqual([0, 1]);
  });

  it('next-available: fails while all are busy', async () => {
    const { lab, occupy } = openLab(isolation, { size: 2, mode: 'nextAvailable' });
    const busy = [await occupy(lab, 'a'), await occupy(lab, 'b')];
    expect(await codeOf(lab.add(1, 2))).toBe('POOLGEN_NO_WORKER_FREE');
    await busy[0].release();
    expect(await lab.add(1, 2)).toBe(3);
  });

  it('round-robin: takes turns', async () => {
    const { lab } = openLab(isolation, { size: 3, mode: 'ROUND_ROBIN' });
    expect(await Promise.all(range(7).map(() => lab.whoami()))).toEqual([0, 1, 2, 0, 1, 2, 0]);
  });

  it.each(['random', 'monotonic'])('%s: reaches every worker', async (mode) => {
    const { lab } = openLab(isolation, { size: 2, mode });
    const workers = await Promise.all(range(200).map(() => lab.whoami()));
    expect(new Set(workers)).toEqual(new Set([0, 1]));
  });

  it('least-busy: avoids a worker that is busy or leased', async () => {
    const { lab, occupy } = openLab(isolation, { size: 2, mode: 'least-busy' });
    await warmUp(lab);
    const busy = await occupy(lab.$worker(0));
    expect([await lab.whoami(), await lab.whoami()]).toEqual([1, 1]);
    await busy.release();
    const [held, other] = await lab.$use(async (one) => [await one.whoami(), await lab.whoami()]);
    expect(other).toBe(1 - held);
  });

  it('broadcast: every call acts as $all', async () => {
    const { lab } = openLab(isolation, { size: 2, mode: 'broadcast' });
    expect(await lab.whoami()).toEqual(fulfilled(0, 1));
    await lab.$cast.increment();
    expect(await lab.$with({ priority: 'low' }).increment()).toEqual(fulfilled(2, 2));
    expect(await collect(lab.$map.double([1, 2]))).toEqual([fulfilled(2, 2), fulfilled(4, 4)]);
    expect(await collect(lab.$worker(1).$map.double([1, 2]))).toEqual([2, 4]);
  });

  it("asks a custom router, with the workers' loads and the call", async () => {
    const { seen } = await declared.load('route.js');
    const { routed } = testApp(declared, { isolation }).clients;
    seen.length = 0;
    const workers = await Promise.all([2, 2, 0].map((wanted) => routed.whoami(wanted)));
    expect(workers.map(([, index]) => index)).toEqual([2, 2, 0]);
    expect(seen.at(-1)).toEqual({ loads: [0, 0, 2], method: 'whoami' });
    const error = await failureOf(routed.whoami(3));
    expect(error.message).toBe('The router of routed returned 3, not an index from 0 to 2');
  });

  it('hash: takes the key from $with, else the declared path, else the first argument', async () => {
    const jobs = { place: { key: 'order.customer' } };
    const { lab } = openLab(isolation, { size: 3, mode: 'hash', jobs });
    const keys = tags('k', 20);
    const slotsBy = (call) => Promise.all(keys.map(call));
    const slots = await slotsBy((key) => lab.act(key));
    expect(new Set(slots).size).toBe(3);
    expect(await slotsBy((customer) => lab.place('note', { customer }))).toEqual(slots);
    expect(await slotsBy((key) => lab.$with({ key }).place('', { customer: 'x' }))).toEqual(slots);
  });

  it("hash: keeps a key's order through retries, restarts and resizing", async () => {
    const options = { size: 2, mode: 'hash', concurrency: 2, retry: { attempts: 2, backoff: 5 } };
    const { lab, journal } = openLab(isolation, options);
    const trouble = { 3: 'throw', 6: isolation === 'inline' ? 'retire' : 'exit' };
    const calls = range(12).flatMap((n) =>
      ['a', 'b', 'c'].map((key) => {
        const client = lab.$with({ key, retry: { attempts: 4 } });
        return client.act(`${key} ${n}`, (key === 'a' && trouble[n]) || 'return', 1);
      }),
    );
    await calls[3];
    await lab.$resize(3);
    await Promise.all(calls);
    for (const key of ['a', 'b', 'c']) {
      const runs = journal.jobs.filter((line) => line[0] === key).map((line) => +line.slice(2));
      expect(runs).toEqual(runs.toSorted((a, b) => a - b));
      expect([...new Set(runs)]).toEqual(range(12));
    }
  });

  it('$all calls every worker ahead of queued jobs, and settles each', async () => {
    const { lab, journal, occupy } = openLab(isolation, { size: 2 });
    await warmUp(lab);
    const busy = [await occupy(lab.$worker(0), 'a'), await occupy(lab.$worker(1), 'b')];
    const queued = tags('q', 4).map((tag) => lab.$with({ priority: 'max' }).act(tag));
    await Promise.resolve();
    const all = lab.$all.act('all');
    await busy[1].release();
    await Promise.all(queued);
    await busy[0].release();
    expect(await all).toEqual(fulfilled(0, 1));
    expect(journal.jobs).toEqual(['a', 'b', 'all', ...tags('q', 4), 'all']);
    expect(await lab.$all.raise('no')).toEqual(Array(2).fill({ status: 'rejected', reason: 'no' }));
  });

  it('$worker pins calls to one slot', async () => {
    const { lab } = openLab(isolation, { size: 2 });
    const workers = await Promise.all(range(5).map(() => lab.$worker(1).whoami()));
    expect(workers).toEqual([1, 1, 1, 1, 1]);
    expect((await failureOf(lab.$worker(2).whoami())).message).toContain('has no worker 2');
  });

  it('$checkout holds a worker exclusively until it is given back', async () => {
    const { lab, journal } = openLab(isolation);
    const lease = await lab.$checkout();
    const outsider = lab.act('outsider');
    await lease.act('first');
    const last = lease.act('last');
    lease[Symbol.dispose]();
    expect(await codeOf(lease.act('late'))).toBe('POOLGEN_STOPPED');
    await Promise.all([last, outsider]);
    expect(journal.jobs).toEqual(['first', 'last', 'outsider']);
  });

  it('$use gives the worker back after a throw and at its deadline', async () => {
    const { lab } = openLab(isolation);
    expect(await failureOf(lab.$use(() => Promise.reject('no')))).toBe('no');
    const stuck = lab.$use(() => new Promise(() => {}), { deadline: 40 });
    const waiting = lab.$use(() => 'ran', { deadline: 10 });
    expect(await Promise.all([stuck, waiting].map(codeOf))).toEqual(
      Array(2).fill('POOLGEN_DEADLINE'),
    );
    expect(await lab.$use((worker) => worker.add(1, 2))).toBe(3);
  });

  it.each(['hash', 'round-robin'])('leases any free worker under %s', async (mode) => {
    const { lab } = openLab(isolation, { size: 2, mode });
    const first = await lab.$checkout();
    const other = 1 - (await first.whoami());
    for (let i = 0; i < 2; i++) expect(await lab.$use((worker) => worker.whoami())).toBe(other);
    first.$release();
  });
});

it.each(KILLABLE)(
  'ends a lease whose %s dies, and does not retry on its successor',
  async (kind) => {
    const { lab } = openLab(kind, { retry: { attempts: 2 } });
    const lease = await lab.$checkout();
    const calls = [lease.act('a', 'exit', 1), lease.act('b')].map(codeOf);
    expect(await Promise.all(calls)).toEqual(Array(2).fill('POOLGEN_WORKER_CRASHED'));
    expect(await lab.add(1, 2)).toBe(3);
  },
);
