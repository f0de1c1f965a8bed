import { readFileSync } from 'node:fs';
import bullmq from 'bullmq';
import { expect, it, onTestFinished } from 'vitest';
import { record } from '../support/apps.js';
import { fixture, Fleet, onEachServer, until } from './fleet.js';

// Every release must read this file. Add a sample for a new version, and never change this one.
const sample = JSON.parse(readFileSync(new URL('stored-v1.json', import.meta.url), 'utf8'));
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
  /** A declaration's queue, as plain BullMQ sees it. */
  async function openQueue(fleet, name) {
    const { url, prefix } = fleet.engine;
    const queue =
      place.name === 'Redis'
        ? new bullmq.Queue(name, { connection: { url }, prefix })
        : new bullmq.Queue(
            `${prefix}.${name}`,
            { connection: { connectionString: url, migrate: true } },
            bullmq.createPostgresBackend,
          );
    onTestFinished(() => queue.close());
    await queue.waitUntilReady();
    return queue;
  }

  it('runs a call that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    const queue = await openQueue(fleet, 'work');
    const { name, data, jobId, returnvalue } = sample.call;
    await queue.add(name, data, { jobId });
    const { work } = (await fleet.node()).clients;
    expect(await work.$with({ id: 'order:1' }).echo()).toStrictEqual(everyKindOfValue());
    expect((await queue.getJob(jobId)).returnvalue).toEqual(returnvalue);
  });

  it('lists a failure that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    const queue = await openQueue(fleet, 'work');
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
      await openQueue(fleet, 'work')
    ).getJob(sample.call.jobId);
    expect({ name, data, priority }).toEqual({
      name: 'echo',
      data: sample.call.data,
      priority: 20,
    });
  });

  it('runs a schedule that version 1 stored', async () => {
    const fleet = new Fleet(place.server);
    const queue = await openQueue(fleet, 'clock');
    await queue.getBackend().setQueueMeta(sample.schedule.meta);
    const { name, data, jobId } = sample.schedule.tick;
    await queue.add(name, data, { jobId, priority: 30 });
    const { clock } = (await fleet.node()).clients;
    await fleet.untilNoted(1);
    expect(fleet.notes[0].detail.scheduledFor.toISOString()).toMatch(/-12-31T23:00:00/);
    expect(await clock.$list()).toMatchObject([{ name: 'new year', timezone: 'Europe/Berlin' }]);
  });

  it('keeps and reports what it cannot run, and goes on with the rest', async () => {
    const fleet = new Fleet(place.server);
    const queue = await openQueue(fleet, 'work');
    await queue.add('removedSince', sample.failure.data);
    await queue.add('echo', { v: 2 });
    await queue.add('echo', { v: 1, args: 'Cn8=' });
    const app = fleet.caller();
    const failed = record(app, 'failed');
    await app.start({ serve: true });
    expect((await failed.until(3)).map(({ error }) => error.message).sort()).toEqual([
      expect.stringContaining('has the stored format 2'),
      expect.stringContaining('has no method removedSince'),
      expect.stringContaining('is damaged'),
    ]);
    const { work } = app.clients;
    expect(await work.echo(1)).toBe(1);
    await until(async () => (await work.$counts()).delayed === 2);
    expect(await work.$failed()).toMatchObject([{ method: 'echo', args: undefined }]);
  });
});
