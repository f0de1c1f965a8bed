import { describe, expect, it } from 'vitest';
import { failureOf, record } from '../support/apps.js';
import { Fleet, gate, onEachServer, until } from './fleet.js';

const instantsOf = (fleet) => fleet.notes.map(({ detail }) => detail.scheduledFor.getTime());
const ticking = (tick, more) => ({ clock: { jobs: { tick }, ...more } });

function sameEverywhere(place) {
  it('gives each item its own result, in batches that keep the order of the pushes', async () => {
    const fleet = new Fleet(place.server);
    const { rows } = (await fleet.node({ rows: { limit: 4, maxWait: 'never' } })).clients;
    const outcomes = await Promise.allSettled([1, -2, 3, 4].map(rows.push));
    expect(outcomes.map(({ value, reason }) => value ?? reason.name)).toEqual([
      2,
      'RangeError',
      6,
      8,
    ]);
    expect(fleet.notes).toMatchObject([{ detail: [1, -2, 3, 4] }]);
  });

  it('adds, lists and cancels schedules, whatever their names', async () => {
    const fleet = new Fleet(place.server);
    const { clock } = (await fleet.node()).clients;
    const name = 'a:b \0 %0041';
    await clock.$schedule(name, 'tick', '0 30 2 * * *', { timezone: 'America/New_York' });
    expect(await clock.$list()).toMatchObject([{ name, method: 'tick', when: '0 30 2 * * *' }]);
    expect(await clock.$upcoming(name, 2, new Date('2026-03-08T00:00Z'))).toEqual([
      new Date('2026-03-08T07:30Z'),
      new Date('2026-03-09T06:30Z'),
    ]);
    await expect(clock.$schedule('x', 'nothing', '1s')).rejects.toThrow('is not a method');
    expect([await clock.$cancel(name), await clock.$cancel(name)]).toEqual([true, false]);

    const moment = new Date(Date.now() + 30);
    await clock.$schedule('once', 'tock', moment);
    await until(async () => (await clock.$list()).length === 0);
    await clock.$idle();
    expect(instantsOf(fleet)).toEqual([moment.getTime()]);
    expect(await clock.tick()).toBe('tick');
  });

  it('reads cron as people type it, and starts without a schedule whose years have run out', async () => {
    const fleet = new Fleet(place.server);
    const { clock } = (await fleet.node(ticking({ cron: '0 0 0 * * ? 2001' }))).clients;
    await clock.$schedule('pay', 'tock', '0 0 23-0 lw feb ? 2201', { timezone: 'UTC' });
    const instants = [new Date('2201-02-27T00:00Z'), new Date('2201-02-27T23:00Z')];
    expect(await clock.$list()).toMatchObject([{ name: 'pay', next: instants[0] }]);
    expect(await clock.$upcoming('pay', 5)).toEqual(instants);
    await expect(clock.$schedule('x', 'tock', '0 0 * * ? 2001')).rejects.toThrow('has passed');
  });

  it('lets a tick change its schedule', async () => {
    const fleet = new Fleet(place.server);
    fleet.answer = ({ detail }) => detail.reschedule('2h');
    const { clock } = (await fleet.node(ticking({ every: 50 }))).clients;
    await until(async () => (await clock.$list())[0].when === 7_200_000);
    await clock.$idle();
    expect(fleet.noted).toEqual(['tick']);
  });
}

describe('with no engine', () => sameEverywhere({}));

onEachServer((place) => {
  sameEverywhere(place);

  it('keeps an item in the engine until its batch has succeeded', async () => {
    const fleet = new Fleet(place.server);
    const options = { rows: { limit: 3, maxWait: 'never', retry: { attempts: 2 } } };
    const { rows } = fleet.caller(options).clients;
    await Promise.all([1, 2, 3].map(rows.$cast.push));

    fleet.answer = () => gate();
    const lost = await fleet.node(options);
    await fleet.untilNoted(1);
    expect(await rows.$counts()).toMatchObject({ running: 3 });
    await lost.stop({ timeout: 0 });

    fleet.answer = () => Promise.reject(new Error('the disk is full'));
    const failing = fleet.caller(options);
    const failed = record(failing, 'failed');
    await failing.start({ serve: true });
    expect((await failed.until(3)).flatMap(({ items }) => items).sort()).toEqual([1, 2, 3]);
    expect(fleet.notes).toHaveLength(3);

    fleet.answer = () => {};
    expect(await rows.$retry()).toBe(3);
    await rows.$idle();
    expect(fleet.notes[3].detail.sort()).toEqual([1, 2, 3]);
    expect(await rows.$counts()).toMatchObject({ queued: 0, running: 0, failed: 0 });
  });

  it('runs each instant once on three nodes that boot together, and through a restart', async () => {
    const fleet = new Fleet(place.server);
    const options = ticking({ every: 50, overlap: 'allow', missed: 'all' });
    const nodes = await Promise.all([1, 2, 3].map(() => fleet.node(options)));
    await fleet.untilNoted(6);
    await Promise.all(nodes.map((node) => node.stop()));
    const stopped = Date.now();
    const last = await fleet.node(options);
    await until(() => instantsOf(fleet).at(-1) > stopped + 200);
    await last.stop();
    const instants = instantsOf(fleet).sort((a, b) => a - b);
    expect(new Set(instants).size).toBe(instants.length);
    const sinceStop = instants.filter((instant) => instant > stopped).slice(0, 4);
    const first = (Math.floor(stopped / 50) + 1) * 50;
    expect(sinceStop).toEqual([0, 50, 100, 150].map((offset) => first + offset));
  });

  it.each(['skip', 'queue'])('never overlaps ticks across nodes (%s)', async (overlap) => {
    const fleet = new Fleet(place.server);
    const held = gate();
    fleet.answer = () => held;
    await fleet.node(ticking({ every: 30, overlap }));
    await fleet.node(ticking({ every: 30, overlap }));
    await fleet.untilNoted(1);
    const seen = Date.now();
    await until(() => Date.now() > seen + 150);
    expect(fleet.notes).toHaveLength(1);
    held.open();
    await fleet.untilNoted(2);
    const [first, second] = instantsOf(fleet);
    if (overlap === 'queue') expect(second).toBe(first + 30);
    else expect(second).toBeGreaterThan(seen + 150);
  });

  it('makes up missed instants with one run', async () => {
    const fleet = new Fleet(place.server);
    await (await fleet.node(ticking({ every: 30 }))).stop();
    const [stopped, before] = [Date.now(), fleet.notes.length];
    await until(() => Date.now() > stopped + 200);
    await fleet.node(ticking({ every: 30 }));
    await fleet.untilNoted(before + 1);
    expect(instantsOf(fleet)[before]).toBeGreaterThan(stopped + 150);
  });

  it('replaces an edited schedule, and ends a deleted one', async () => {
    const fleet = new Fleet(place.server);
    const { clock } = fleet.caller().clients;
    await clock.$schedule('added', 'tock', '1000d');
    await (await fleet.node(ticking({ cron: '@yearly' }))).stop();
    await (await fleet.node(ticking({ every: '9000d' }))).stop();
    expect(await clock.$list()).toMatchObject([{ name: 'added' }, { when: 9000 * 86_400_000 }]);
    expect(await clock.$counts()).toMatchObject({ delayed: 2 });
    await fleet.node();
    expect(await clock.$list()).toMatchObject([{ name: 'added' }]);
    expect(await clock.$counts()).toMatchObject({ delayed: 1 });
  });

  it('goes on after a tick that fails for good', async () => {
    const fleet = new Fleet(place.server);
    fleet.answer = () => Promise.reject(new Error('no'));
    const app = fleet.caller(ticking({ every: 40, retry: { attempts: 2 } }));
    const failed = record(app, 'failed');
    await app.start({ serve: true });
    await failed.until(2);
    expect(fleet.notes.slice(0, 4).map(({ detail }) => detail.attempt)).toEqual([1, 2, 1, 2]);
    expect((await failureOf(app.clients.clock.tock())).message).toBe('no');
  });
});
