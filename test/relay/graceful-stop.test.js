// A stop refuses outside calls, and so has to know those that are made for work it has accepted.
import { describe, expect } from 'vitest';
import { codeOf, held, ISOLATIONS, it, script, until } from '../pool/crew.js';

const late = script(async ({ note, pass, back }) => {
  note('waiting');
  await pass('go');
  return back.identity();
});

describe.concurrent.each(ISOLATIONS)('a stop, with a worker on %s,', (isolation) => {
  it('serves a callback that began before it', async ({ open }) => {
    const { app, front, back, journal } = open({ front: { isolation } });
    // A call that had lost its caller would be answered too, but by the default app.
    const identity = await back.identity();
    const call = front.run(script(({ callBack }, late) => callBack(late), late));
    await journal.sees('waiting');
    const stopped = app.stop();
    expect(await codeOf(back.echo(1))).toBe('POOLGEN_STOPPED');
    journal.open('go');
    expect(await call).toBe(identity);
    await stopped;
  });

  it("serves a job's calls that wait for room, and refuses those from outside", async ({
    open,
  }) => {
    const queue = { max: 1 };
    const { app, front, back, belt, journal } = open({
      front: { isolation },
      back: { queue },
      belt: { queue, limit: 1 },
    });
    const accepted = [back.run(held('job')), back.echo(1), belt.push(held('batch')), belt.push('')];
    await journal.sees('job', 'batch');
    const outside = [codeOf(back.echo(2)), codeOf(belt.push(''))];
    const nested = front.run(
      script(({ back, belt, script, callBack }) =>
        Promise.all([
          back.echo(3),
          belt.push(script(() => 4)),
          callBack(script(({ back }) => new Promise(setImmediate).then(() => back.echo(5)))),
        ]),
      ),
    );
    await until(() => expect([back.$stats().blocked, belt.$stats().blocked]).toEqual([3, 2]));
    const stopped = app.stop();
    expect(await Promise.all(outside)).toEqual(['POOLGEN_STOPPED', 'POOLGEN_STOPPED']);
    journal.open('job', 'batch');
    expect(await nested).toEqual([3, 4, 5]);
    await Promise.all([...accepted, stopped]);
  });
});

it.concurrent('a stop serves a closure that the app submitted before it', async ({ open }) => {
  const { app, back, chores } = open();
  let stopped;
  const result = await chores.run(async () => {
    await new Promise(setImmediate);
    stopped = app.stop();
    await new Promise(setImmediate);
    return back.echo(1);
  });
  expect(result).toBe(1);
  await stopped;
});

it.concurrent(
  'a stop refuses what a callback left running after it had returned',
  async ({ open }) => {
    let release, leftover;
    const gate = new Promise((resolve) => (release = resolve));
    const run = () => void (leftover = codeOf(gate.then(() => back.echo(1))));
    const { app, front, back, journal } = open({ front: { callbacks: { run } } });
    await front.run(script(({ callBack }) => callBack('')));
    const job = front.run(held('job'));
    await journal.sees('job');
    const stopped = app.stop();
    release();
    expect(await leftover).toBe('POOLGEN_STOPPED');
    journal.open('job');
    await Promise.all([job, stopped]);
  },
);
