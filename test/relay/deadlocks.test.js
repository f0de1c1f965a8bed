// A call that could only ever wait for its own caller is rejected, however it got there.
import { describe, expect } from 'vitest';
import { codeOf, ISOLATIONS, it, script, until } from '../pool/crew.js';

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
    const isRejected = async ([name, way]) => {
      const { front } = open({ front: { isolation }, belt: { isolation } });
      expect(await codeOf(front.run(script(way, callingFront))), name).toBe(NO_WORKER);
      expect(await front.echo(2)).toBe(2);
    };
    await Promise.all(Object.entries(WAYS).map(isRejected));
  });

  it('the same calls are served while a place is free', async ({ open }) => {
    const { front } = open({ front: { isolation, concurrency: 2 } });
    for (const [name, way] of Object.entries(WAYS)) {
      expect(await front.run(script(way, callingFront)), name).toBe(1);
    }
  });

  // The hook might not be waiting after all, so the verdict takes three seconds.
  it('an onInit that waits for its own pool fails', async ({ open }) => {
    const onInit = script(({ front, note }) => front.echo(1).catch(({ code }) => note(code)));
    const { front, journal } = open({ front: { isolation, args: { onInit } } });
    const since = performance.now();
    expect(await front.echo(2)).toBe(2);
    expect(journal.lines).toEqual([NO_WORKER]);
    expect(performance.now() - since).toBeGreaterThan(2900);
  });

  it('a job may want more leases at once than there are workers', async ({ open }) => {
    const takeTwo = script(({ back, note, pass }) => {
      const use = (tag) => back.$use(async () => (note(tag), await pass('both'), tag));
      return Promise.all([use('first'), use('second')]);
    });
    // Its verdict takes longer than any other, so by then the leases have been judged too.
    const onInit = script(({ front }) => front.echo(1).catch(() => {}));
    const { front, journal } = open({ front: { isolation } });
    const leases = front.run(takeTwo);
    await journal.sees('first');
    await open({ front: { isolation: 'inline', args: { onInit } } }).front.echo(1);
    journal.open('both');
    expect(await leases).toEqual(['first', 'second']);
  });

  it('a push or a callback that the job does not wait for is served', async ({ open }) => {
    const handOver = script(async ({ belt, callBack, script, pass }) => {
      const callFront = script(async ({ front, note }) => {
        await null;
        const call = front.echo('served');
        note('called');
        note(await call);
      });
      void Promise.all([belt.push(callFront), callBack(callFront)]);
      await pass('end');
    });
    const { front, journal } = open({ front: { isolation } });
    const job = front.run(handOver);
    await until(() => expect(journal.lines).toEqual(['called', 'called']));
    journal.open('end');
    await job;
    await until(() => expect(journal.lines.slice(2)).toEqual(['served', 'served']));
  });

  it("a stop does not wait for the calls of an idle worker's timer", async ({ open }) => {
    const onInit = script(({ back, note, script }) => {
      const slow = script(() => new Promise((resolve) => setTimeout(resolve, 50)));
      const call = () => back.run(slow).catch(({ code }) => (clearInterval(timer), note(code)));
      const timer = setInterval(call, 10);
    });
    const { app, back } = open({
      front: { isolation, args: { onInit } },
      back: { concurrency: 50 },
    });
    await app.start();
    await until(() => expect(back.$stats().running).toBeGreaterThan(1));
    await app.stop();
    expect(back.$stats()).toMatchObject({ state: 'stopped', failed: 0 });
  });

  it('a restart serves a job that casts and then waits for $idle()', async ({ open }) => {
    const castAndWait = script(async ({ back, note, pass }) => {
      note('started');
      await pass('go');
      await back.$cast.echo(1);
      await back.$idle();
    });
    const { app, front, back, journal } = open({
      front: { isolation, group: 'g' },
      back: { group: 'g' },
    });
    await app.start();
    const job = front.run(castAndWait);
    await journal.sees('started');
    const restart = app.group('g').restart();
    journal.open('go');
    await Promise.all([job, restart]);
    expect(back.$stats().completed).toBe(1);
  });
});
