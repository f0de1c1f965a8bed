// Leases and open streams belong to the worker that took them, and go back when it ends.
import { describe, expect } from 'vitest';
import { codeOf, exiting, held, ISOLATIONS, it, retiring, script } from '../pool/crew.js';

/** Takes both workers of `back`, and gives neither back. */
const taking = script(async ({ back }) => {
  await back.$checkout();
  await back.countForever()[Symbol.asyncIterator]().next();
});

const back = { size: 2 };

/** A call finds no free worker. It is aborted, so that it changes nothing. */
async function expectTaken(client) {
  const controller = new AbortController();
  const probe = client
    .$with({ signal: controller.signal })
    .echo(1)
    .catch(() => {});
  await new Promise(setImmediate);
  expect(client.$stats()).toMatchObject({ running: 1, queued: 1 });
  controller.abort();
  await probe;
}

async function expectFree(client) {
  await client.$idle();
  expect((await client.$all.echo(1)).map(({ value }) => value)).toEqual([1, 1]);
}

const ENDINGS = {
  'a stop': (worker) => worker.$stop(),
  'retire()': (worker) => worker.run(retiring),
  'a timeout': (worker) => codeOf(worker.$with({ timeout: 1 }).run(held('stuck'))),
  'a crash': (worker) => codeOf(worker.run(exiting)),
};

/** A process is slow to start, and differs from a thread only in how it is killed or dies. */
const TRIED = {
  thread: Object.keys(ENDINGS),
  process: ['a timeout', 'a crash'],
  inline: ['a stop', 'retire()', 'a timeout'],
};

describe.concurrent.each(ISOLATIONS)('on %s', (isolation) => {
  const endings = TRIED[isolation];

  it.for(endings)('a worker gives back what it took, after %s', async (how, { open }) => {
    const crew = open({ front: { isolation, grace: 1 }, back });
    await crew.front.run(taking);
    await expectTaken(crew.back);
    await ENDINGS[how](crew.front);
    await expectFree(crew.back);
  });

  it.for(endings)('a member gives back what it took, after %s', async (how, { open }) => {
    const crew = open({ cells: { isolation, grace: 1 }, back });
    const [member] = [await crew.cells.start('all'), await crew.cells.start('all')];
    await member.run(taking);
    await expectTaken(crew.back);
    await ENDINGS[how](member);
    await expectFree(crew.back);
  });

  it('a worker gives back what it took, when it hibernates', async ({ open }) => {
    const crew = open({ front: { isolation, hibernateAfter: 1 }, back });
    await crew.front.run(taking);
    await expectFree(crew.back);
  });

  it('a member that hibernates gives back its own, and no more', async ({ open }) => {
    const crew = open({ cells: { isolation, hibernateAfter: 1 }, back: { size: 4 } });
    const [keeper, sleeper] = [await crew.cells.start('all'), await crew.cells.start('all')];
    const keeping = keeper.run(
      script(
        ({ evaluate }, first, then) => evaluate(first).then(() => evaluate(then)),
        taking,
        held('keeping'),
      ),
    );
    await crew.journal.sees('keeping');
    await sleeper.run(taking);
    const leases = [await crew.back.$checkout(), await crew.back.$checkout()];
    await expectTaken(crew.back);
    for (const lease of leases) lease.$release();
    crew.journal.open('keeping');
    await keeping;
    await crew.back.$idle();
  });

  it('what a callback takes stays with the app', async ({ open }) => {
    let lease, stream;
    const run = async () => {
      lease = await crew.back.$checkout();
      stream = crew.back.countForever()[Symbol.asyncIterator]();
      await stream.next();
    };
    const crew = open({ front: { isolation, callbacks: { run } }, back });
    await crew.front.run(script(({ callBack }) => callBack('')));
    await crew.front.$stop();
    expect(await lease.echo(1)).toBe(1);
    expect(await stream.next()).toEqual({ done: false, value: 1 });
  });
});
