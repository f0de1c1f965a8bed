// `queue.max` bounds the jobs that wait. It is no reason to keep a free worker idle.
import { describe, expect } from 'vitest';
import { codeOf, collect, held, ISOLATIONS, it, range, record, returning, script } from './crew.js';

const FULL = 'POOLGEN_QUEUE_FULL';

async function fillWithDelayed(client, count) {
  for (const key of range(count)) await client.$with({ delay: '1h' }).$cast.echo(key);
}

describe.concurrent.each(ISOLATIONS)('on %s, a queue that is full of delayed jobs', (isolation) => {
  it('takes a job that can start at once, and no other', async ({ open }) => {
    const queue = { max: 3, whenFull: 'reject' };
    const { front, journal } = open({ front: { isolation, queue } });
    await fillWithDelayed(front, 3);
    expect(await codeOf(front.$with({ delay: 1000 }).echo(1))).toBe(FULL);
    const job = front.run(held('job'));
    expect(await codeOf(front.echo(1))).toBe(FULL);
    journal.open('job');
    await job;
    expect(await front.echo(1)).toBe(1);
  });

  it('starts the calls that wait for room, in order, as the worker frees', async ({ open }) => {
    const { front, journal } = open({ front: { isolation, queue: { max: 3 } } });
    await fillWithDelayed(front, 3);
    const calls = ['a', 'b', 'c'].map((tag) => front.run(held(tag)));
    await journal.sees('a');
    expect(front.$stats()).toMatchObject({ running: 1, queued: 3, blocked: 2 });
    journal.open('a', 'b', 'c');
    await Promise.all(calls);
    expect(journal.lines).toEqual(['a', 'b', 'c']);
  });
});

describe.concurrent('a full queue', () => {
  it.for(['wait', 'reject'])(
    'under hash and %s, serves the keys of a free worker',
    async (whenFull, { open }) => {
      const { back, journal } = open({
        back: { size: 2, mode: 'hash', queue: { max: 2, whenFull } },
      });
      const owners = [];
      for (const key of range(20)) owners.push(await back.$with({ key }).identity());
      const free = owners.findIndex((owner) => owner !== owners[0]);
      await fillWithDelayed(back, 2);
      const job = back.$with({ key: 0 }).run(held('job'));
      const behind = back
        .$with({ key: 0 })
        .echo(1)
        .catch(({ code }) => code);
      expect(await back.$with({ key: free }).identity()).toBe(owners[free]);
      journal.open('job');
      expect(await Promise.all([job, behind])).toEqual(['job', whenFull === 'wait' ? 1 : FULL]);
    },
  );

  it.for(['wait', 'reject'])(
    'of batches in backoff, under %s, takes a new item',
    async (whenFull, { open }) => {
      const retry = { attempts: 2, backoff: '1h' };
      const { app, belt } = open({ belt: { limit: 2, retry, queue: { max: 2, whenFull } } });
      const retries = record(app, 'retry');
      const failing = script(() => Promise.reject(new Error('Not now')));
      await Promise.all(range(6).map(() => belt.$with({ force: true }).$cast.push(failing)));
      await retries.until(3);
      expect(await belt.push(returning(1))).toBe(1);
    },
  );
});

const QUEUES = {
  'whenFull: reject': { max: 2, whenFull: 'reject' },
  'max: 0': { max: 0 },
};

describe.concurrent.each(Object.entries(QUEUES))('under %s', (_, queue) => {
  const items = range(60);

  it.for(['available', 'hash', 'random'])('$map holds back in mode %s', async (mode, { open }) => {
    const { back } = open({ back: { size: 3, mode, queue } });
    expect(await collect(back.$map.echo(items))).toEqual(items);
  });

  it('$map waits for a worker that another call has', async ({ open }) => {
    const { front, journal } = open({ front: { queue } });
    const job = front.run(held('job'));
    const mapped = collect(front.$map.echo(items));
    await journal.sees('job');
    journal.open('job');
    expect(await Promise.all([job, mapped])).toEqual(['job', items]);
  });

  it("a tasker's map holds back", async ({ open }) => {
    const { chores } = open({ chores: { queue } });
    const slowly = (item) => new Promise(setImmediate).then(() => item);
    const both = [collect(chores.map(items, slowly)), collect(chores.map(items, slowly))];
    expect(await Promise.all(both)).toEqual([items, items]);
  });

  it.for(ISOLATIONS)('maps hold back inside a worker on %s', async (isolation, { open }) => {
    const { front } = open({
      front: { isolation },
      back: { size: 3, mode: 'hash', queue },
      chores: { queue },
    });
    const mapping = script(async ({ back, chores }, items) => {
      const results = [];
      for await (const item of chores.map(back.$map.echo(items), (item) => item))
        results.push(item);
      return results;
    }, items);
    expect(await front.run(mapping)).toEqual(items);
  });
});
