import { createRequire } from 'node:module';
import { expect, it, onTestFinished } from 'vitest';
import { failureOf, record } from '../support/apps.js';
import { Fleet, gate, onEachServer, until } from './fleet.js';

const PACKING = { work: { pack: true }, rows: { pack: true } };
const withWork = (work) => ({ work: { pack: true, ...work } });
const numbers = (count) => Array.from({ length: count }, (_, n) => n);

/** The fleet's queue `work`, as BullMQ itself sees it. */
function plainQueue({ engine: { url, prefix } }) {
  const { Queue, createPostgresBackend } = createRequire(import.meta.url)('bullmq');
  const queue = url.startsWith('redis')
    ? new Queue('work', { connection: { url }, prefix })
    : new Queue(`${prefix}.work`, { connection: { connectionString: url } }, createPostgresBackend);
  onTestFinished(() => queue.close());
  return queue;
}

onEachServer((place) => {
  it('stores calls made together as few jobs, and counts, lists and answers each', async () => {
    const fleet = new Fleet(place.server);
    const { work } = fleet.caller(PACKING).clients;
    const expected = numbers(300).map((n) => (n % 2 ? n : `${n}`));
    const results = Promise.all(expected.map((each, n) => (n % 2 ? work.echo : work.ask)(each)));
    await work.$with({ id: 'own' }).$cast.echo('by itself');
    expect(await plainQueue(fleet).count()).toBe(3);
    expect(await work.$counts()).toMatchObject({ queued: 301, running: 0 });
    const listed = await work.$jobs({ limit: 400 });
    expect(listed.map(({ args }) => args[0])).toEqual(['by itself', ...expected.toReversed()]);
    expect(await work.$jobs({ state: 'queued', offset: 50, limit: 2 })).toEqual(
      listed.slice(50, 52),
    );

    // A node reads packs whether or not it makes them.
    await fleet.node();
    expect(await results).toEqual(expected);
    expect(new Set(fleet.notes.map(({ detail }) => detail.id)).size).toBe(150);
    expect(fleet.notes.find(({ what }) => what === '250').detail.id).toBe(listed[50].id);
    await work.$idle();
    expect(await work.$counts()).toMatchObject({ queued: 0, running: 0, failed: 0 });
  });

  it('retries, fails and lists a call by itself, under the same id', async () => {
    const fleet = new Fleet(place.server);
    fleet.answer = ({ what, detail }) => {
      if (what === 'never' || (what === 'later' && detail.attempt < 3)) throw new RangeError(what);
      return what;
    };
    const app = await fleet.node(withWork({ retry: { attempts: 3, backoff: 5 } }));
    const failed = record(app, 'failed');
    const { work } = app.clients;
    const once = work.$with({ retry: { attempts: 1 } });
    const outcomes = await Promise.allSettled([
      work.ask('now'),
      work.ask('later'),
      once.ask('never'),
      work.$with({ retry: { backoff: 0 } }).mend('broken'),
      once.$cast.refuse('cast'),
    ]);
    expect(outcomes.map(({ value, reason }) => value ?? reason?.name)).toEqual([
      'now',
      'later',
      'RangeError',
      'mended',
      undefined,
    ]);
    await work.$idle();
    const tries = fleet.notes.filter(({ what }) => what === 'later').map(({ detail }) => detail);
    expect(tries).toEqual([1, 2, 3].map((attempt) => ({ id: tries[0].id, attempt })));
    expect(failed).toMatchObject([{ method: 'refuse', args: ['cast'] }]);

    const { id } = fleet.notes.find(({ what }) => what === 'never').detail;
    const listed = await work.$failed();
    expect(listed).toHaveLength(2);
    expect(listed.find((job) => job.id === id)).toMatchObject({
      args: ['never'],
      attempts: 1,
      error: { name: 'RangeError' },
    });
    fleet.answer = ({ what }) => what;
    expect(await work.$retry(id)).toBe(1);
    await work.$idle();
    expect(fleet.notes.at(-1)).toMatchObject({ what: 'never', detail: { id, attempt: 1 } });
    expect(await work.$counts()).toMatchObject({ failed: 1, delayed: 0 });
  });

  it('lets the others pass a slow call, on this node or another', async () => {
    const fleet = new Fleet(place.server);
    const slow = gate();
    fleet.answer = ({ what }) => (what === 'slow' ? slow : what);
    const { work } = (await fleet.node(PACKING)).clients;
    const [before, held, ...behind] = ['before', 'slow', 'a', 'b'].map((what) => work.ask(what));
    expect(await before).toBe('before');
    await fleet.untilNoted(2);
    await fleet.node();
    expect(await Promise.all(behind)).toEqual(['a', 'b']);
    await until(async () => (await work.$counts()).running === 1);
    expect(await work.$jobs({ state: 'running' })).toMatchObject([{ args: ['slow'] }]);
    slow.open('at last');
    expect(await held).toBe('at last');
    expect(fleet.noted).toEqual(['before', 'slow', 'a', 'b']);
  });

  it('hands back only the unfinished calls when a node stops', async () => {
    const fleet = new Fleet(place.server);
    const node = await fleet.node(PACKING);
    fleet.answer = (note) => (note.what === 'stuck' && note.node === node ? gate() : note.what);
    const { work } = fleet.caller(PACKING).clients;
    const results = Promise.all(['done', 'stuck', 'next'].map((what) => work.ask(what)));
    await fleet.untilNoted(2);
    await node.stop({ timeout: 0 });
    await fleet.node();
    expect(await results).toEqual(['done', 'stuck', 'next']);
    expect(fleet.noted.filter((what) => what === 'done')).toHaveLength(1);
  });

  it('keeps priorities apart, bounds the queue by calls, and clears each of them', async () => {
    const fleet = new Fleet(place.server);
    const { work } = fleet.caller(withWork({ queue: { max: 5, whenFull: 'reject' } })).clients;
    const urgent = work.$with({ priority: 'high' });
    const waiting = Promise.allSettled([
      work.echo(1),
      work.echo(2),
      urgent.echo(3),
      urgent.echo(4),
    ]);
    await work.$cast.echo(5);
    expect(await failureOf(work.$cast.echo(6))).toMatchObject({ code: 'POOLGEN_QUEUE_FULL' });
    const stored = await plainQueue(fleet).getJobs(['prioritized']);
    expect(stored.map(({ priority }) => priority).sort()).toEqual([20, 30, 30]);
    expect(await work.$clear()).toBe(5);
    expect((await waiting).map(({ reason }) => reason.code)).toEqual(
      Array(4).fill('POOLGEN_REMOVED'),
    );
  });

  it("gives each of a batcher's items its own outcome", async () => {
    const fleet = new Fleet(place.server);
    const { rows } = (await fleet.node({ rows: { pack: true, limit: 4, maxWait: 'never' } }))
      .clients;
    const outcomes = await Promise.allSettled([1, -2, 3, 4].map(rows.push));
    expect(outcomes.map(({ value, reason }) => value ?? reason.name)).toEqual([
      2,
      'RangeError',
      6,
      8,
    ]);
    expect(await rows.$failed()).toMatchObject([{ args: [-2] }]);
  });

  it("lets a batcher's other items pass a slow batch, and holds them while paused", async () => {
    const fleet = new Fleet(place.server);
    const slow = gate();
    fleet.answer = ({ detail }) => (detail.includes(0) ? slow : undefined);
    const options = { rows: { pack: true, limit: 2, maxWait: 'never' } };
    const { rows } = (await fleet.node(options)).clients;
    const pushes = numbers(10).map((n) => rows.push(n));
    await until(async () => {
      const { queued, running } = await rows.$counts();
      return queued === 6 && running === 4;
    });
    await rows.$pause();
    slow.open();
    expect(await Promise.all(pushes.slice(0, 4))).toEqual([0, 2, 4, 6]);
    expect(await rows.$counts()).toMatchObject({ queued: 6 });
    await rows.$resume();
    expect(await Promise.all(pushes)).toEqual(numbers(10).map((n) => 2 * n));
  });

  it('opens the stored sample', async () => {
    const fleet = new Fleet(place.server);
    const { work } = fleet.caller(PACKING).clients;
    await work.$counts();
    const { name, data, opts } = createRequire(import.meta.url)('./stored-v3.json');
    await plainQueue(fleet).add(name, data, opts);
    await fleet.node();
    await work.$idle();
    expect(fleet.notes).toMatchObject([
      { what: 'a', detail: { id: '0123456789abcdef01-0000001' } },
      { what: 'b', detail: { id: '0123456789abcdef01-000000a' } },
    ]);
    expect(await work.$failed()).toMatchObject([{ method: 'refuse', args: ['a'], attempts: 2 }]);
  });
});

it('runs as it would without the option when there is no engine', async () => {
  const { work } = new Fleet().caller(PACKING).clients;
  expect(await Promise.all([work.echo(1), work.echo(2)])).toEqual([1, 2]);
});

it.each([
  [{ plain: { pack: true } }, 'pack needs distributed'],
  [withWork({ rateLimit: { max: 1, per: 1000 } }), 'pack cannot be set with rateLimit'],
])('refuses %j', (options, message) => {
  expect(() => new Fleet().caller(options)).toThrow(message);
});
