import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { failureOf, record } from '../support/apps.js';
import { Fleet, gate, onEachServer, until } from './fleet.js';

const REMOVED = 'POOLGEN_REMOVED';
const codesOf = (calls) => Promise.all(calls.map(async (call) => (await failureOf(call)).code));

function sameEverywhere(place) {
  it('removes jobs that wait, frees their ids, and leaves what has started', async () => {
    const fleet = new Fleet(place.server);
    const held = gate();
    fleet.answer = ({ what }) =>
      what === 'flaky' ? Promise.reject(new Error('no')) : held.then(() => what);
    const app = await fleet.node();
    const [failed, retried] = [record(app, 'failed'), record(app, 'retry')];
    const { work } = app.clients;
    await work.$with({ retry: { attempts: 2, backoff: '1h' } }).$cast.ask('flaky');
    await retried.until(1);
    const busy = work.ask('busy');
    await fleet.untilNoted(2);
    const calls = [work.ask('queued'), work.$with({ id: 'one' }).ask('named')];
    await work.$with({ delay: '1h' }).$cast.ask('later');
    const codes = codesOf([...calls, work.ask('just now')]);

    const cleared = work.$clear();
    const after = work.ask('after');
    expect([await cleared, await codes]).toEqual([4, [REMOVED, REMOVED, REMOVED]]);
    expect(await failed.until(1)).toMatchObject([{ error: { code: REMOVED }, args: ['later'] }]);
    held.open();
    expect([await busy, await after]).toEqual(['busy', 'after']);
    expect(await work.$with({ id: 'one' }).ask('again')).toBe('again');
    expect(fleet.noted).toEqual(['flaky', 'busy', 'after', 'again']);
    expect(await work.$counts()).toMatchObject({ queued: 0, delayed: 1, failed: 0 });
  });

  it("removes a batcher's items", async () => {
    const fleet = new Fleet(place.server);
    const app = await fleet.node({ rows: { maxWait: 'never' } });
    const failed = record(app, 'failed');
    const { rows } = app.clients;
    const codes = codesOf([rows.push(1), rows.push(2)]);
    await until(() => rows.$stats().buffered === 2);
    await rows.$cast.push(3);
    expect([await rows.$clear(), await codes]).toEqual([3, [REMOVED, REMOVED]]);
    expect(await failed.until(1)).toMatchObject([{ items: [3] }]);
    expect(await rows.$counts()).toMatchObject({ queued: 0, running: 0, failed: 0 });
    expect(fleet.notes).toEqual([]);
  });

  it('hands equal items over once under distinct', async () => {
    const fleet = new Fleet(place.server);
    const options = { rows: { limit: 3, maxWait: 'never', distinct: true } };
    const { rows } = (await fleet.node(options)).clients;
    const outcomes = await Promise.allSettled([1, -2, 1, -2, 3].map(rows.push));
    const plain = outcomes.map(({ value, reason }) => value ?? reason.name);
    expect(plain).toEqual([2, 'RangeError', 2, 'RangeError', 6]);
    expect(fleet.notes).toMatchObject([{ detail: [1, -2, 3] }]);
  });

  it('removes a tick that is due, and keeps every schedule', async () => {
    const fleet = new Fleet(place.server);
    const app = await fleet.node();
    app.on('failed', () => {});
    const { clock } = app.clients;
    await clock.$pause();
    await clock.$schedule('rare', 'tock', '1000d');
    await clock.$schedule('often', 'tick', 20, { overlap: 'queue', missed: 'all' });
    const scheduled = Date.now();
    await until(() => Date.now() > scheduled + 100);
    const codes = codesOf([clock.tock()]);
    expect([await clock.$clear(), await codes]).toEqual([2, [REMOVED]]);
    await clock.$resume();
    await fleet.untilNoted(1);
    expect(fleet.notes[0].detail.scheduledFor.getTime()).toBeGreaterThan(scheduled + 80);
    expect(await clock.$list()).toHaveLength(2);
    await clock.$cancelAll();
  });
}

describe('with no engine', () => sameEverywhere({}));

onEachServer((place) => {
  sameEverywhere(place);

  it("rejects other nodes' calls, duplicates too", async () => {
    const fleet = new Fleet(place.server);
    const [first, second, third] = [1, 2, 3].map(() => fleet.caller().clients.work);
    const calls = [first.echo(1), first.$with({ id: 'one' }).echo(2)];
    await first.$cast.echo(3);
    calls.push(second.$with({ id: 'one' }).echo(2));
    await second.$cast.echo(4);
    const codes = codesOf(calls);
    const clearing = fleet.caller().on('failed', () => {}).clients.work;
    expect([await clearing.$clear(), await codes]).toEqual([4, [REMOVED, REMOVED, REMOVED]]);
    expect(await third.$clear()).toBe(0);
  });

  it('either runs a job or counts it, while other nodes take jobs', async () => {
    const fleet = new Fleet(place.server);
    const { work } = fleet.caller().clients;
    const calls = Array.from({ length: 500 }, (_, n) => work.$with({ id: `n${n}` }).ask(`${n}`));
    const outcomes = Promise.allSettled(calls);
    await until(async () => (await work.$counts()).queued === 500);
    const held = gate();
    // Too slow to be taken far ahead, and never all done before the clearing is.
    fleet.answer = () => (fleet.notes.length > 200 ? held : setTimeout(3));
    await Promise.all([fleet.node(), fleet.node()]);
    await fleet.untilNoted(2);
    const count = await work.$clear();
    held.open();
    const codes = (await outcomes).flatMap(({ reason }) => reason?.code ?? []);
    expect(codes).toEqual(Array(count).fill(REMOVED));
    expect([count > 0, count + fleet.notes.length]).toEqual([true, 500]);
  });
});
