import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { failureOf, record } from '../support/apps.js';
import { Fleet, gate, onEachServer, until } from './fleet.js';
import { setHistory, storedId } from './stored-jobs.js';

const read = (file) => JSON.parse(readFileSync(new URL(file, import.meta.url), 'utf8'));
const { data: plainCall } = read('stored-v1.json').failure;
// Every later release must read these. Add samples, and never change one.
const sample = read('stored-v2.json');

const pack = { v: 3, node: '0123456789abcdef01', calls: [['echo', 1, plainCall.args, 0]] };

const LAST_WAIT = 'It waits for a node that can run it';
const AT_THE_END = { attempts_started: 8, failed_reason: LAST_WAIT };
/** The text `gone`, packed. */
const GONE = 'Bwhnb25lAAA=';

/** The sample's call, with a class that no node has in place of `URL`. */
function withUnknownClass() {
  const bytes = Buffer.from(sample.withValueClass.args, 'base64');
  bytes.write('XYZ', bytes.indexOf('URL'));
  return { v: 2, args: bytes.toString('base64') };
}

onEachServer((place) => {
  const cannotRun = [
    ['newer', { v: 1, args: plainCall.args }],
    ['echo', { v: 99 }],
    ['echo', withUnknownClass()],
  ];

  it('sets back the count by which other nodes give up a job, if it can run the job', async () => {
    const fleet = new Fleet(place.server, { lock: 1000 });
    const queue = await fleet.openQueue('work');
    const jobs = [...cannotRun, ['echo', sample.withValueClass], ['%0024pack', pack]];
    const ids = jobs.map((_, i) => `job-${i}`);
    await fleet.caller().clients.work.$pause();
    for (const [i, [name, data]] of jobs.entries()) {
      await queue.add(name, data, { jobId: ids[i], delay: 32_000 });
    }
    await setHistory(fleet, 'work', ids, AT_THE_END);
    await fleet.node();
    const starts = () =>
      Promise.all(ids.map(async (id) => (await queue.getJob(id)).attemptsStarted));
    await until(async () => (await starts()).filter((count) => count < 8).length >= 2);
    expect(await starts()).toEqual([8, 8, 8, 2, 2]);
  });

  it('lists the jobs that no node can run, and never trims them', async () => {
    const fleet = new Fleet(place.server, { keepFailed: 1 });
    const queue = await fleet.openQueue('work');
    const ids = [];
    for (const [name, data] of cannotRun) ids.push((await queue.add(name, data)).id);
    await setHistory(fleet, 'work', ids, AT_THE_END);
    const app = fleet.caller();
    const failed = record(app, 'failed');
    await app.start({ serve: true });
    await failed.until(3);
    const { work } = app.clients;
    for (const why of ['a', 'b', 'c']) await failureOf(work.refuse(why));
    expect((await work.$failed()).map(({ error }) => error.message)).toEqual([
      'c',
      expect.stringContaining('a value of XYZ'),
      expect.stringContaining('has the stored format 99'),
      expect.stringContaining('has no method newer'),
    ]);
  });

  it('gives a job its last wait, however often it has been handed back', async () => {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('work');
    const { id } = await queue.add(...cannotRun[0]);
    await setHistory(fleet, 'work', [id], { attempts_started: 20 });
    const { work } = (await fleet.node()).clients;
    await until(async () => (await work.$counts()).delayed === 1);
    expect(await queue.getJob(id)).toMatchObject({ failedReason: LAST_WAIT });
  });

  it('does not give up a job while a node of release 0.1.0 is at work', async () => {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('work');
    await queue.add(...cannotRun[0]);
    await queue.getBackend().moveToActive('0123456789abcdef01:1');
    const { id } = await queue.add(...cannotRun[0]);
    await setHistory(fleet, 'work', [id], AT_THE_END);
    const { work } = (await fleet.node()).clients;
    await until(async () => (await work.$counts()).delayed === 1);
    expect(await work.$failed()).toEqual([]);
  });

  it('hears an abort as release 0.1.0 writes it, and writes one as that hears it', async () => {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('work');
    const { work } = fleet.caller().clients;
    const controller = new AbortController();
    const call = failureOf(work.$with({ signal: controller.signal }).untilAborted());
    await until(async () => (await work.$counts()).queued === 1);
    const [, id] = await queue.getBackend().moveToActive('0123456789abcdef01:1');
    const { data } = await queue.getJob(id);
    controller.abort('gone');
    await call;
    await until(async () => (await queue.getJob(id)).data.aborted);
    expect((await queue.getJob(id)).data).toEqual({ ...data, aborted: GONE });

    const job = await queue.add('untilAborted', data);
    await fleet.node();
    await fleet.untilNoted(1);
    await job.updateData({ ...data, aborted: GONE });
    await fleet.untilNoted(2);
    expect(fleet.notes[1]).toMatchObject({ what: 'aborted', detail: 'gone' });
  });

  it('writes and runs the samples of a value class, a shared job and a lapsed one', async () => {
    const fleet = new Fleet(place.server);
    const queue = await fleet.openQueue('work');
    const url = new URL('https://example.com/a');
    const { work } = fleet.caller().clients;
    await work.$with({ id: 'url' }).$cast.echo(url);
    expect((await queue.getJob(storedId('url'))).data).toEqual(sample.withValueClass);

    const jobId = storedId('shared');
    await queue.add('echo', sample.beforeSharing, { jobId });
    await work.$with({ id: 'shared' }).$cast.echo('duplicate');
    expect((await queue.getJob(jobId)).data).toEqual(sample.shared);
    await queue.add('echo', sample.lapsed, { jobId: storedId('lapsed') });
    await work.$with({ id: 'lapsed' }).$cast.echo('new');
    await fleet.node();
    expect(await work.$with({ id: 'lapsed' }).echo()).toBe('new');
    expect(await work.$with({ id: 'url' }).echo()).toEqual(url);
    expect(await work.$with({ id: 'shared' }).echo()).toBe('first');
  });

  it('holds one job at a time of those that have outlived many nodes', async () => {
    const fleet = new Fleet(place.server);
    const { work } = fleet.caller().clients;
    const suspects = ['a', 'b', 'c'];
    for (const id of [...suspects, 'fresh']) await work.$with({ id }).$cast.ask(id);
    await setHistory(fleet, 'work', suspects.map(storedId), { stalled_count: 5 });
    const held = gate();
    fleet.answer = () => held;
    await fleet.node({ work: { concurrency: 8 } });
    await fleet.untilNoted(2);
    await until(async () => (await work.$counts()).delayed === 2);
    expect(fleet.noted.sort()).toEqual(['a', 'fresh']);
    held.open();
    await work.$idle();
    expect(fleet.noted.sort()).toEqual(['a', 'b', 'c', 'fresh']);
  });

  it('counts lost nodes afresh after $retry', async () => {
    const fleet = new Fleet(place.server);
    const node = await fleet.node();
    const { work } = fleet.caller().clients;
    await failureOf(work.$with({ id: 'a' }).refuse('no'));
    await node.stop();
    await setHistory(fleet, 'work', [storedId('a')], { stalled_count: 11 });
    expect(await work.$retry('a')).toBe(1);
    const job = await (await fleet.openQueue('work')).getJob(storedId('a'));
    expect(job.stalledCounter).toBe(0);
  });
});
