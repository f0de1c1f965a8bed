// A restart, a drain or a stop waits for running work, and so has to serve the calls of that work.
import { describe, expect } from 'vitest';
import { codeOf, exiting, held, ISOLATIONS, it, record, retiring, script } from './crew.js';

/** Each gives 1. */
const CALLS = {
  'another pool': ({ back }) => back.echo(1),
  'its own pool': ({ front }) => front.echo(1),
  'a batcher that calls on': ({ belt, script }) => belt.push(script(({ back }) => back.echo(1))),
  'a new member': async ({ cells }) => (await cells.start('new')).echo(1),
  'a full queue': async ({ back }) => Math.min(...(await Promise.all([1, 2, 3].map(back.echo)))),
  'a callback that awaits first': ({ callBack, script }) =>
    callBack(script(({ back }) => new Promise(setImmediate).then(() => back.echo(1)))),
  'a closure that awaits first': ({ chores, back }) =>
    chores.run(() => new Promise(setImmediate).then(() => back.echo(1))),
};

/** Makes the calls one by one, once the gate `go` is open. */
const calling = (calls) =>
  script(
    async (tools, scripts) => {
      tools.note('waiting');
      await tools.pass('go');
      const results = [];
      for (const each of scripts) results.push(await tools.evaluate(each));
      return results;
    },
    calls.map((call) => script(call)),
  );

/** `begin` resolves once the transition is under way, to a promise of its end in an array. */
const TRANSITIONS = {
  $restart: { begin: ({ front }) => [front.$restart()] },
  'a group restart': { begin: ({ app }) => [app.group('team').restart()] },
  'a graceful stop': { begin: ({ app }) => [app.stop()], isFinal: true },
  'an escalation': {
    back: { isolation: 'thread', supervisor: { maxRestarts: 0 } },
    // Each case costs two threads.
    firstCalls: ['another pool', 'a batcher that calls on', 'a new member'],
    async begin({ app, back }) {
      const restarts = record(app, 'restart');
      expect(await codeOf(back.run(exiting))).toBe('POOLGEN_WORKER_CRASHED');
      return [restarts.until(1)];
    },
  },
  recycling: { front: { recycleAfter: { jobs: 2 } }, begin: () => [] },
  'retire()': { begin: async ({ front }) => [await front.run(retiring)] },
  'one-for-all': {
    front: { size: 2, supervisor: { strategy: 'one-for-all' } },
    needsCrash: true,
    begin: async ({ front }) => [await codeOf(front.$worker(1).run(exiting))],
  },
};

async function meet(open, isolation, transition, calls) {
  const crew = open({
    front: { isolation, concurrency: 2, ...transition.front },
    back: { queue: { max: 1 }, ...transition.back },
  });
  const { app, front, journal } = crew;
  await app.start();
  const first = transition.needsCrash ? front.$worker(0) : front;
  const identity = await first.identity();
  const job = first.run(calling(calls));
  await journal.sees('waiting');
  const [end] = await transition.begin(crew);
  journal.open('go');
  expect(await job).toEqual(calls.map(() => 1));
  await end;
  if (transition.isFinal) expect(await codeOf(front.identity())).toBe('POOLGEN_STOPPED');
  else expect(await first.identity()).not.toBe(identity);
}

describe.concurrent.each(Object.entries(TRANSITIONS))('%s', (_, transition) => {
  // The first call can change how the pool treats the rest, so inline, where that is cheap, each comes first.
  it.for(transition.needsCrash ? [] : (transition.firstCalls ?? Object.keys(CALLS)))(
    'serves a call from an inline job to %s',
    (name, { open }) => meet(open, 'inline', transition, [CALLS[name]]),
  );

  it.for(['thread', 'process'])('serves all such calls from a job on a %s', (isolation, { open }) =>
    meet(open, isolation, transition, Object.values(CALLS)),
  );
});

const hookCalling = (name) =>
  script(async (tools, name) => tools.note(`${name} said ${await tools[name].echo(1)}`), name);

describe.concurrent.each(ISOLATIONS)('hooks on %s', (isolation) => {
  it('call a later declaration from onInit, at a start after a stop', async ({ open }) => {
    const { app, journal } = open({ front: { isolation, args: { onInit: hookCalling('back') } } });
    await app.start();
    await app.stop();
    await app.start();
    expect(journal.lines).toEqual(['back said 1', 'back said 1']);
  });

  it('call a later declaration of their group while it restarts', async ({ open }) => {
    const args = { onInit: hookCalling('back'), onStop: hookCalling('back') };
    const { app, front, journal } = open({ front: { isolation, args } });
    const failures = record(app, 'failed');
    await app.start();
    await app.group('team').restart();
    expect(await front.echo(2)).toBe(2);
    expect(failures).toEqual([]);
    expect(journal.lines).toEqual(Array(3).fill('back said 1'));
  });

  it('call an earlier declaration from onStop, in a restart and in a stop', async ({ open }) => {
    const { app, journal } = open({
      front: { isolation: 'inline' },
      back: { isolation, args: { onStop: hookCalling('front') } },
    });
    const failures = record(app, 'failed');
    await app.start();
    await app.group('team').restart();
    await app.stop();
    expect(failures).toEqual([]);
    expect(journal.lines).toEqual(['front said 1', 'front said 1']);
  });

  it('start members and push items around a recycling', async ({ open }) => {
    const hook = script(async ({ belt, cells, note, script }) => {
      const member = await cells.start('helpers');
      note(`got ${await member.echo(await belt.push(script(() => 1)))}`);
    });
    const options = { isolation, recycleAfter: { jobs: 1 }, args: { onStop: hook } };
    const { front, journal } = open({ front: options });
    expect(await front.identity()).not.toBe(await front.identity());
    expect(journal.lines[0]).toBe('got 1');
  });

  it('may call their own pool from onInit, if they do not wait', async ({ open }) => {
    const onInit = script(({ front, note }) => void front.echo('warm').then(note));
    const { app, journal } = open({ front: { isolation, args: { onInit } } });
    await app.start();
    await journal.sees('warm');
  });
});

describe.concurrent.each(ISOLATIONS)('members on %s', (isolation) => {
  const stops = {
    stopGroup: ({ cells }) => cells.stopGroup('pair'),
    $stop: (_, members) => Promise.all(members.map((member) => member.$stop())),
  };

  it.for(Object.keys(stops))('still reach each other during %s', async (how, { open }) => {
    const crew = open({ cells: { isolation, concurrency: 2 } });
    const { cells, journal } = crew;
    const members = [await cells.start('pair'), await cells.start('pair')];
    // An idle member would stop at once.
    const busy = members[1].run(held('busy'));
    const callBoth = async ({ cells, note, pass }, ids, hasGroup) => {
      const both = ids.map((id) => cells.get(id));
      note('waiting');
      await pass('go');
      return Promise.all(
        [...both, hasGroup ? cells.group('pair') : both[0]].map((to) => to.echo(1)),
      );
    };
    // A member that stops by itself leaves its group at once.
    const job = members[0].run(
      script(
        callBoth,
        members.map(({ $id }) => $id),
        how === 'stopGroup',
      ),
    );
    await journal.sees('busy', 'waiting');
    const stopped = stops[how](crew, members);
    expect(await codeOf(members[0].echo(1))).toBe('POOLGEN_STOPPED');
    journal.open('go');
    expect(await job).toEqual([1, 1, 1]);
    journal.open('busy');
    await Promise.all([busy, stopped]);
    expect(cells.count()).toBe(0);
  });
});
