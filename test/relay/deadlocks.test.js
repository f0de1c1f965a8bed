// A call that could only ever wait for its own caller is rejected, however it got there.
import { describe, expect } from 'vitest';
import { codeOf, failureOf, ISOLATIONS, it, script } from '../pool/crew.js';

const NO_WORKER = 'POOLGEN_NO_WORKER_FREE';
const callingFront = script(({ front }) => new Promise(setImmediate).then(() => front.echo(1)));

/** Each leads from the only worker of `front` to a script that calls `front`. */
const WAYS = {
  'a callback': ({ callBack }, inner) => callBack(inner),
  'a batcher': ({ belt }, inner) => belt.push(inner),
  'another pool': ({ back }, inner) => back.run(inner),
  'a member': async ({ cells }, inner) => (await cells.start('all')).run(inner),
  'a closure': ({ chores, evaluate }, inner) => chores.run(() => evaluate(inner)),
  'a closure in a callback': ({ callBack, script }, inner) =>
    callBack(script(({ chores, evaluate }, inner) => chores.run(() => evaluate(inner)), inner)),
};

describe.concurrent.each(ISOLATIONS)('on %s', (isolation) => {
  it('a job that waits for itself is rejected, whatever lies between', async ({ open }) => {
    const { front } = open({ front: { isolation }, belt: { isolation } });
    for (const [name, way] of Object.entries(WAYS)) {
      expect(await codeOf(front.run(script(way, callingFront))), name).toBe(NO_WORKER);
    }
    expect(await front.echo(2)).toBe(2);
  });

  it('the same calls are served while a place is free', async ({ open }) => {
    const { front } = open({ front: { isolation, concurrency: 2 } });
    for (const [name, way] of Object.entries(WAYS)) {
      expect(await front.run(script(way, callingFront)), name).toBe(1);
    }
  });

  // In these, the caller might not be waiting after all, so the verdict takes two seconds.
  it('an onInit that waits for its own pool fails', async ({ open }) => {
    const onInit = script(({ front, note }) => front.echo(1).catch(({ code }) => note(code)));
    const { front, journal } = open({ front: { isolation, args: { onInit } } });
    const since = performance.now();
    expect(await front.echo(2)).toBe(2);
    expect(journal.lines).toEqual([NO_WORKER]);
    expect(performance.now() - since).toBeGreaterThan(1900);
  });

  it("a call behind the caller's own lease or unread stream is rejected", async ({ open }) => {
    const behindLease = script(({ back }) => back.$use(() => back.echo(1)));
    const behindStream = script(async ({ linked }) => {
      for await (const count of linked.countForever()) await linked.echo(count);
    });
    const { front, back, linked } = open({ front: { isolation, concurrency: 2 } });
    const errors = await Promise.all([behindLease, behindStream].map(front.run).map(failureOf));
    expect(errors.map(({ code }) => code)).toEqual([NO_WORKER, NO_WORKER]);
    expect(await Promise.all([back.echo(1), linked.echo(2)])).toEqual([1, 2]);
  });
});
