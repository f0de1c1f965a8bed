import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { record } from '../support/apps.js';
import { fixture, Fleet, onEachServer, until } from './fleet.js';

// Release 0.1.0 wrote these, and every release must read them. Add samples, and never change one.
const read = (file) => JSON.parse(readFileSync(new URL(file, import.meta.url), 'utf8'));
const sample = read('stored-v1.json');
const queues = read('stored-v1-queues.json');
const { Refused } = await fixture.load('errors.js');

/** What the sample's call holds: one value for each tag of the encoding. */
function everyKindOfValue() {
  const shared = { twice: true };
  return {
    scalars: [undefined, null, false, true, 7, -1.5, 2n ** 70n, -3n, 'é', '日本\ud800'],
    shared: [shared, shared],
    irregular: Object.assign([1], { extra: 2 }),
    numbers: [1, 2, 3, 4, 5, 6, 7, 8, 9.5],
    objects: [new Date(86_400_000), new Map([['k', new Set([1])]]), /a+/gi, Object('boxed')],
    binary: [Buffer.from('bytes'), new Float64Array([0.5])],
  };
}

onEachServer((place) => {
  /** Fills a queue as version 1 left it. */
  async function restore(fleet, name) {
    const queue = await fleet.openQueue(name);
    const { meta, jobs } = queues[name];
    if (Object.keys(meta).length > 0) await queue.getBackend().setQueueMeta(meta);
    for (const { name, data, jobId, priority, dueAt } of jobs) {
      await queue.add(name, data, { jobId, priority, delay: dueAt ? dueAt - Date.now() : 0 });
    }
  }

  it('runs a call that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('work');
    const { name, data, jobId, returnvalue } = sample.call;
    await queue.add(name, data, { jobId });
    const { work } = (await fleet.node()).clients;
    expect(await work.$with({ id: 'order:1' }).echo()).toStrictEqual(everyKindOfValue());
    expect((await queue.getJob(jobId)).returnvalue).toEqual(returnvalue);
  });

  it('lists a failure that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('work');
    const { name, data, jobId, failedReason } = sample.failure;
    const job = await queue.add(name, data, { jobId });
    await queue.getBackend().moveToActive('0');
    await job.moveToFailed(new Error(failedReason), '0');
    const [failed] = await fleet.caller().clients.work.$failed();
    expect(failed).toMatchObject({ id: 'order:2', args: ['no'], error: { code: 'E_REFUSED' } });
    expect(failed.error).toBeInstanceOf(Refused);
  });

  it('writes a call as version 1 did', async () => {
    const fleet = new Fleet(place.server);
    const once = fleet
      .caller()
      .clients.work.$with({ id: 'order:1', priority: 'high', timeout: '1m' });
    await once.$cast.echo(everyKindOfValue());
    const { name, data, priority } = await (
      await fleet.openQueue('work')
    ).getJob(sample.call.jobId);
    expect({ name, data, priority }).toEqual({
      name: 'echo',
      data: sample.call.data,
      priority: 20,
    });
  });

  it('runs a schedule that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('clock');
    await queue.getBackend().setQueueMeta(sample.schedule.meta);
    const { name, data, jobId } = sample.schedule.tick;
    await queue.add(name, data, { jobId, priority: 30 });
    const { clock } = (await fleet.node()).clients;
    await fleet.untilNoted(1);
    expect(fleet.notes[0].detail.scheduledFor.toISOString()).toMatch(/-12-31T23:00:00/);
    expect(await clock.$list()).toMatchObject([{ name: 'new year', timezone: 'Europe/Berlin' }]);
  });

  it('keeps the priorities, retries, deadlines and delays that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    await restore(fleet, 'work');
    fleet.answer = ({ what, detail }) => {
      if (what === 'retried' && detail.attempt === 1) throw new Error('Once more');
    };
    const app = fleet.caller();
    const failed = record(app, 'failed');
    await app.start({ serve: true });
    await fleet.untilNoted(4);
    expect([...new Set(fleet.noted)]).toEqual(['max', 'retried', 'low']);
    expect(fleet.notes[0].detail.id).toBe('urgent');
    expect(fleet.notes.findLast(({ what }) => what === 'retried').detail.attempt).toBe(2);
    expect(await failed.until(1)).toMatchObject([
      { id: 'expired', error: { code: 'POOLGEN_DEADLINE' } },
    ]);
    const { work } = app.clients;
    await work.$with({ id: 'future' }).$cast.ask('a duplicate');
    await until(async () => (await work.$counts()).running === 0);
    expect(await work.$counts()).toMatchObject({ queued: 0, delayed: 1, failed: 1 });
    expect(fleet.notes).toHaveLength(4);
  });

  it('batches by their keys the items that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    await restore(fleet, 'rows');
    await fleet.node({ rows: { limit: 2, maxWait: 'never', concurrency: 2 } });
    await fleet.untilNoted(2);
    expect(fleet.notes.map(({ detail }) => detail).sort()).toEqual([
      [1, 3],
      [2, 4],
    ]);
  });

  it('knows the changed, cancelled and one-off schedules that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    await restore(fleet, 'clock');
    const { clock } = fleet.caller().clients;
    const moment = new Date('2020-01-01');
    const changed = { name: 'tick', when: 90_000 * 86_400_000 };
    expect(await clock.$list()).toMatchObject([{ name: 'moment', when: moment }, changed]);

    // The declarations of the node that stored them, by which the change must outlast a start.
    const jobs = { tick: { cron: '@yearly', timezone: 'UTC' }, tock: { every: '80000d' } };
    await fleet.node({ clock: { jobs } });
    await until(async () => (await clock.$list())[0].name !== 'moment');
    await fleet.untilNoted(1);
    expect(fleet.notes).toMatchObject([{ what: 'tock', detail: { scheduledFor: moment } }]);
    expect(await clock.$list()).toMatchObject([changed, { name: 'tock' }]);
    expect(await clock.$counts()).toMatchObject({ delayed: 2 });
  });

  it('keeps and reports what it cannot run, and goes on with the rest', async () => {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('work');
    await queue.add('removedSince', sample.failure.data);
    await queue.add('echo', { v: 99 });
    await queue.add('echo', { v: 1, args: 'Cn8=' });
    const app = fleet.caller();
    const failed = record(app, 'failed');
    await app.start({ serve: true });
    expect((await failed.until(3)).map(({ error }) => error.message).sort()).toEqual([
      expect.stringContaining('has the stored format 99'),
      expect.stringContaining('has no method removedSince'),
      expect.stringContaining('is damaged'),
    ]);
    const { work } = app.clients;
    expect(await work.echo(1)).toBe(1);
    await until(async () => (await work.$counts()).delayed === 2);
    expect(await work.$failed()).toMatchObject([{ method: 'echo', args: undefined }]);
  });
});
