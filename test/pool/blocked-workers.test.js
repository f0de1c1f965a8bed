// A worker can be blocked by code that no job stands for, such as a timer that a job left behind.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { blocking, it, KILLABLE, record, script } from './crew.js';

/** Less than the second that a host is given in any case. */
const supervisor = { shutdown: 900 };

async function blockOutsideJobs(worker, journal) {
  await worker.run(
    script(({ note, pass, block }) => void pass('go').then(() => (note('blocked'), block('free')))),
  );
  journal.open('go');
  await journal.sees('blocked');
}

describe.concurrent.each(KILLABLE)('a %s that is blocked outside any job', (isolation) => {
  it('loses the jobs that were sent to it to a free worker', async ({ open }) => {
    const { app, front, journal } = open({
      front: { isolation, size: 2, supervisor: { shutdown: '1h' } },
    });
    const crashes = record(app, 'crash');
    const [first, second] = (await front.$all.identity()).map(({ value }) => value);
    await blockOutsideJobs(front.$worker(0), journal);
    expect(await Promise.all([front.identity(), front.identity()])).toEqual([second, second]);
    expect(front.$stats().retried).toBe(0);

    journal.open('free');
    expect(await front.$worker(0).identity()).toBe(first);
    expect(crashes).toEqual([]);
  });

  it('is replaced after a second, and costs the waiting job no attempt', async ({ open }) => {
    const { app, front, journal } = open({ front: { isolation, supervisor } });
    const crashes = record(app, 'crash');
    const identity = await front.identity();
    await blockOutsideJobs(front, journal);
    const since = performance.now();
    expect(await front.identity()).not.toBe(identity);
    expect(performance.now() - since).toBeGreaterThan(1000);
    expect(crashes).toMatchObject([{ name: 'front', worker: 0 }]);
    expect(crashes[0].error.message).toContain('blocked outside any job');
  });

  it('is replaced under the members that share it', async ({ open }) => {
    const { app, cells, journal } = open({ cells: { isolation, supervisor } });
    const crashes = record(app, 'crash');
    const [culprit, other] = [await cells.start('all'), await cells.start('all')];
    await blockOutsideJobs(culprit, journal);
    expect(await other.echo(1)).toBe(1);
    expect(crashes).toHaveLength(2);
  });

  it('is left alone while no work waits, as is one that a job blocks', async ({ open }) => {
    const { app, front, journal } = open({
      front: { isolation, size: 2, concurrency: 2, supervisor },
    });
    const crashes = record(app, 'crash');
    await blockOutsideJobs(front.$worker(0), journal);
    const job = front.$worker(1).run(blocking('long'));
    await journal.sees('long');
    const waiting = front.$worker(1).echo(1);
    await sleep(1500);
    journal.open('long', 'free');
    expect(await Promise.all([job, waiting])).toEqual(['long', 1]);
    expect(crashes).toEqual([]);
  });
});
