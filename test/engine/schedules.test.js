import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { failureOf } from '../support/apps.js';
import { gate, onEachServer, until } from './fleet.js';
import { Site } from './timetable.js';

// Every release must read this. Add samples, and never change one.
const sample = JSON.parse(
  readFileSync(new URL('stored-v1-schedules.json', import.meta.url), 'utf8'),
);
const [JULY, AUGUST] = [Date.parse('2020-07-01'), Date.parse('2020-08-01')];
const DAY = 86_400_000;

const OLD = { jobs: { tick: { every: '9000d' } } };
const NEW = { jobs: { tock: { every: '8000d' } } };
const namesIn = async ({ clients }) => (await clients.clock.$list()).map(({ name }) => name);
const untilOnly = (app, name) => until(async () => `${await namesIn(app)}` === name);
const metaOf = (queue) => queue.getBackend().getQueueMeta();

function gapsIn(instants, every) {
  const sorted = [...new Set(instants)].sort((a, b) => a - b);
  return sorted.filter((instant, i) => i > 0 && instant - sorted[i - 1] !== every);
}

/** Resolves once each of this many nodes has looked over the schedules twice more. */
async function untilRounds(queue, nodes) {
  const greetings = async () =>
    Object.entries(await metaOf(queue)).filter(([field]) => field.includes('.node.'));
  for (let round = 0; round < 3; round++) {
    const before = new Map(await greetings());
    const isNew = ([field, value]) => before.get(field) !== value;
    await until(async () => (await greetings()).filter(isNew).length >= nodes);
  }
}

onEachServer((place) => {
  /** The link breaks while the first tick runs, for longer than the engine's timeout. */
  async function throughOutage(tick, duringOutage = () => {}) {
    const site = new Site(place.server);
    const link = await site.link();
    const held = gate();
    site.answer = () => held;
    const app = site.caller({ engine: { url: link.url, timeout: 1000 }, jobs: { tick } });
    await until(() =>
      app.start({ serve: true }).then(
        () => true,
        () => false,
      ),
    );
    await site.untilNoted(1);
    link.set('down');
    duringOutage(site.notes[0].detail);
    held.open();
    for (let i = 0; i < 2; i++) await failureOf(app.clients.clock.$counts());
    link.set('up');
    return { site, app, backAt: Date.now() };
  }

  it.each(['queue', 'allow'])('loses no instant in an outage (%s)', async (overlap) => {
    const { site, backAt } = await throughOutage({ every: 400, overlap, missed: 'all' });
    await until(() => site.instants.at(-1) > backAt);
    expect(gapsIn(site.instants, 400)).toEqual([]);
  });

  it('makes up an outage with one run under missed: once', async () => {
    const { site, backAt } = await throughOutage({ every: 1000, overlap: 'skip' });
    await until(() => site.instants.at(-1) > backAt);
    const [first] = site.instants;
    expect(site.instants.filter((at) => at > first && at <= backAt - 1000)).toEqual([]);
  });

  it('stores after an outage what a tick asked for in it', async () => {
    const { app } = await throughOutage({ every: 400 }, (tick) => tick.reschedule('1000d'));
    const whenOf = () =>
      app.clients.clock.$list().then(
        ([{ when }]) => when,
        () => {},
      );
    await until(async () => (await whenOf()) === 1000 * DAY);
  });

  it('goes on from a tick whose job was never stored', async () => {
    const site = new Site(place.server, { lock: 1000 });
    const { clock } = (await site.node()).clients;
    const queue = await site.openQueue();
    await clock.$pause();
    await clock.$schedule('often', 'tick', 200, { overlap: 'queue', missed: 'all' });
    const [{ id }] = await clock.$jobs();
    const at = Number(/@(\d+)/.exec(id)[1]);
    await until(() => Date.now() > at + 600);
    await queue.drain(true);
    await clock.$resume();
    await site.untilNoted(4);
    expect(site.instants.slice(0, 4)).toEqual([0, 200, 400, 600].map((ms) => at + ms));
  });

  it.each(['skip', 'allow'])("ends a schedule after its last year's tick (%s)", async (overlap) => {
    const site = new Site(place.server);
    await (await site.openQueue()).getBackend().setQueueMeta(sample.withoutTick[overlap]);
    const { clock } = (await site.node()).clients;
    await site.untilNoted(1);
    await clock.$idle();
    expect(site.instants).toEqual([AUGUST]);
    expect(await clock.$list()).toEqual([]);
    expect(await clock.$counts()).toMatchObject({ delayed: 0, failed: 0 });
  });

  it.each([
    [true, [JULY, AUGUST]],
    [false, [AUGUST]],
  ])(
    'reads whether a stored tick has waited for its predecessor (%s)',
    async (waited, instants) => {
      const site = new Site(place.server);
      const queue = await site.openQueue();
      await queue.getBackend().setQueueMeta(sample.waited.meta);
      const { name, data, jobId } = sample.waited.ticks[waited];
      await queue.add(name, data, { jobId, priority: 30 });
      await site.node();
      await until(() => site.instants.includes(AUGUST));
      expect(site.instants).toEqual(instants);
    },
  );

  it('replaces a stored deploy, and forgets its nodes', async () => {
    const site = new Site(place.server);
    const queue = await site.openQueue();
    await queue.getBackend().setQueueMeta(sample.deploy);
    expect(await namesIn(site.caller())).toEqual([]);
    expect(await namesIn(await site.node(NEW))).toEqual(['tock']);
    const meta = await metaOf(queue);
    expect(Object.entries(sample.deploy).filter(([field, value]) => meta[field] === value)).toEqual(
      [],
    );
  });

  it('keeps a deleted schedule from an old node that reconnects, restarts, or is left alone', async () => {
    const site = new Site(place.server, { lock: 1000 });
    const [link, queue] = [await site.link(), await site.openQueue()];
    const old = await site.node({ ...OLD, engine: { url: link.url } });
    const fresh = await site.node();
    link.set('up');
    await old.clients.clock.$restart();
    await untilRounds(queue, 2);
    expect(await namesIn(old)).toEqual([]);
    await fresh.stop();
    await untilRounds(queue, 1);
    expect(await namesIn(old)).toEqual([]);
    // Release 0.1.0 declares its schedules again unless it finds this.
    expect(await metaOf(queue)).toMatchObject({
      'poolgen.1.schedule.': sample.deploy['poolgen.1.schedule.'],
    });
  });

  it('lets a replaced build take over only once its successor has gone', async () => {
    const site = new Site(place.server);
    await (await site.node(OLD)).stop();
    const fresh = await site.node(NEW);
    const straggler = await site.node({ ...OLD, engine: { lock: 1000 } });
    await untilRounds(await site.openQueue(), 1);
    expect(await namesIn(straggler)).toEqual(['tock']);
    await fresh.stop();
    await untilOnly(straggler, 'tick');
    await straggler.stop();
    expect(await namesIn(await site.node(NEW))).toEqual(['tock']);
  });

  it('puts back the newer schedules where release 0.1.0 has declared its own', async () => {
    const site = new Site(place.server, { lock: 1000 });
    const queue = await site.openQueue();
    await (await site.node(OLD)).stop();
    const old = Object.entries(await metaOf(queue)).filter(([field]) => field.endsWith('.tick'));
    const fresh = await site.node(NEW);
    await queue.getBackend().setQueueMeta(Object.fromEntries(old));
    await queue
      .getBackend()
      .removeQueueMetaFields(['poolgen.1.schedule.tock', 'poolgen.1.tick.tock']);
    await untilOnly(fresh, 'tock');
    await fresh.clients.clock.$cancel('tock');
    await untilRounds(queue, 1);
    expect(await namesIn(fresh)).toEqual([]);
  });

  it('has the newer schedules after the server has lost all of them', async () => {
    const site = new Site(place.server, { lock: 1000 });
    const [link, queue] = [await site.link(), await site.openQueue()];
    const old = await site.node(OLD);
    await site.node({ ...NEW, engine: { url: link.url } });
    link.set('down');
    await queue.getBackend().removeQueueMetaFields(Object.keys(await metaOf(queue)));
    await untilOnly(old, 'tick');
    link.set('up');
    await untilOnly(old, 'tock');
  });

  it("goes by the server's clock", async () => {
    const site = new Site(place.server);
    const began = Date.now();
    onTestFinished(() => vi.useRealTimers());
    vi.useFakeTimers({ toFake: ['Date'], now: began + 3 * DAY, shouldAdvanceTime: true });
    const { clock } = (await site.node()).clients;
    await clock.$schedule('daily', 'tick', '1d');
    await clock.$schedule('soon', 'tock', 100, { missed: 'skip' });
    await site.untilNoted(2);
    const [{ next }] = await clock.$list();
    expect(Math.round((next - began) / DAY)).toBe(1);
    expect(site.noted).not.toContain('tick');
    expect(Math.round((site.instants[1] - began) / DAY)).toBe(0);
  });

  it('reads many schedules in a few round trips', async () => {
    const site = new Site(place.server);
    const { clock } = site.caller().clients;
    const names = Array.from({ length: 600 }, (_, i) => `user ${i}`);
    await Promise.all(names.map((name) => clock.$schedule(name, 'tick', '1000d')));
    const link = await site.link();
    const app = site.caller({ engine: { url: link.url } });
    await app.start({ serve: true });
    expect(await namesIn(app)).toEqual(names.sort());
    expect(link.writes).toBeLessThan(names.length / 2);
    await clock.$cancelAll();
    expect([await clock.$list(), (await clock.$counts()).delayed]).toEqual([[], 0]);
  });
});
