import { describe, expect, it } from 'vitest';
import { failureOf, record } from '../support/apps.js';
import { Fleet, gate, onEachServer, until } from './fleet.js';

const NOTHING = { queued: 0, delayed: 0, running: 0, failed: 0, completed: 0 };
const TOO_LATE = new Error('The deadline passed before the scene was set');

/**
 * Plays a scene in which a first call with the id `a` waits or runs, until `end()` has it give up.
 * On a busy machine a deadline can pass too soon, and then the scene starts over with a longer one.
 */
async function playScene(server, { way, isRunning, isSameNode }, play, deadline = 400) {
  const fleet = new Fleet(server);
  const held = gate();
  fleet.answer = ({ what }) => held.then(() => what);
  const node = await fleet.node({ work: { concurrency: 2 } });
  const second = isSameNode ? node : fleet.caller();
  const [work, other] = [node.clients.work, second.clients.work];
  await (isRunning ? other.$resume() : other.$pause());

  const controller = new AbortController();
  const limit = way === 'abort' ? { signal: controller.signal } : { deadline };
  const due = way === 'abort' ? Infinity : Date.now() + deadline;
  const first = failureOf(work.$with({ id: 'a', ...limit }).ask('first'));
  const isSet = async () => (isRunning ? fleet.notes.length : (await work.$counts()).queued) > 0;
  await until(() => Date.now() >= due || isSet());
  const end = () => (Date.now() >= due ? Promise.reject(TOO_LATE) : (controller.abort(), first));
  try {
    return await play({ fleet, held, work, other, isRunning, isSameNode, end });
  } catch (error) {
    if (error !== TOO_LATE) throw error;
  } finally {
    await Promise.all([node, second].map((app) => app.stop({ timeout: 0 })));
  }
  return playScene(server, { way, isRunning, isSameNode }, play, 4 * deadline);
}

onEachServer((place) => {
  describe.each(['abort', 'deadline'])('a first caller that gives up by %s', (way) => {
    const everyScene = (play) =>
      Promise.all(
        [false, true].flatMap((isRunning) =>
          [false, true].map((isSameNode) =>
            playScene(place.server, { way, isRunning, isSameNode }, play),
          ),
        ),
      );

    it('leaves its id free for the next cast', () =>
      everyScene(async ({ fleet, held, work, other, isRunning, isSameNode, end }) => {
        await end();
        // Until the server knows of an abort, another node's cast is a duplicate.
        if (!isSameNode && way === 'abort') await work.$idle();
        await other.$with({ id: 'a' }).$cast.ask('second');
        held.open();
        await work.$resume();
        expect(await other.$with({ id: 'a' }).ask('third')).toBe('second');
        expect(fleet.noted).toEqual(isRunning ? ['first', 'second'] : ['second']);
      }));

    it('does not end a job that a duplicate has joined', () =>
      everyScene(async ({ fleet, held, work, other, end }) => {
        const call = other.$with({ id: 'a' }).ask('duplicate call');
        call.catch(() => {});
        await other.$with({ id: 'a' }).$cast.ask('duplicate cast');
        await end();
        // Stored after the attempt to take the job back.
        await work.$with({ id: 'a' }).$cast.ask('late duplicate');
        held.open();
        await work.$resume();
        expect(await call).toBe('first');
        await work.$idle();
        expect(fleet.noted).toEqual(['first']);
        expect(await work.$counts()).toEqual({ ...NOTHING, completed: 1 });
      }));
  });

  it('runs a job for each cast that races with an abort on another node', async () => {
    const fleet = new Fleet(place.server);
    const app = fleet.caller();
    const aborted = record(app, 'failed');
    const [one, other] = [app.clients.work, fleet.caller().clients.work];
    const ids = Array.from({ length: 40 }, (_, i) => `${i}`);
    await Promise.all(
      ids.map(async (id, i) => {
        const controller = new AbortController();
        await one.$with({ id, signal: controller.signal }).$cast.ask('first');
        const cast = other.$with({ id }).$cast.ask('second');
        for (let trips = i % 4; trips > 0; trips--) await one.$counts();
        controller.abort();
        await cast;
      }),
    );
    await aborted.until(ids.length);
    await fleet.node();
    await one.$idle();
    expect(new Set(fleet.notes.map(({ detail }) => detail.id))).toEqual(new Set(ids));
  });

  it('gives an aborted run its reason, though its id is used again at once', async () => {
    const fleet = new Fleet(place.server);
    const { work } = (await fleet.node()).clients;
    const controller = new AbortController();
    const first = failureOf(work.$with({ id: 'a', signal: controller.signal }).untilAborted());
    await fleet.untilNoted(1);
    controller.abort('superseded');
    expect(await work.$with({ id: 'a' }).echo('second')).toBe('second');
    expect(await first).toBe('superseded');
    expect(fleet.notes[1]).toMatchObject({ what: 'aborted', detail: 'superseded' });
  });

  it('does not let a duplicate that gives up end the job', async () => {
    const fleet = new Fleet(place.server);
    const { work } = fleet.caller().clients;
    await work.$with({ id: 'a' }).$cast.ask('first');
    const late = await failureOf(work.$with({ id: 'a', deadline: 200 }).ask('duplicate'));
    expect(late.code).toBe('POOLGEN_DEADLINE');
    await fleet.node();
    expect(await work.$with({ id: 'a' }).ask('again')).toBe('first');
  });

  it('lists a cast whose deadline ends its run, and frees its id', async () => {
    const fleet = new Fleet(place.server);
    const app = await fleet.node();
    const failed = record(app, 'failed');
    const { work } = app.clients;
    await work.$with({ id: 'a', deadline: 1000 }).$cast.untilAborted();
    await failed.until(1);
    expect(await work.$failed()).toMatchObject([{ id: 'a', error: { code: 'POOLGEN_DEADLINE' } }]);
    expect(await work.$with({ id: 'a' }).echo('second')).toBe('second');
  });

  it('gives the next item the id of one that was taken back', async () => {
    const fleet = new Fleet(place.server);
    const { rows } = fleet.caller().clients;
    await rows.$counts();
    await failureOf(rows.$with({ id: 'a', deadline: 100 }).push(1));
    const second = rows.$with({ id: 'a' }).push(2);
    await fleet.node();
    expect(await second).toBe(4);
  });

  it('answers every caller of jobs that are dropped as soon as they end', async () => {
    const fleet = new Fleet(place.server, { keepCompleted: 1, keepFailed: 1 });
    const callers = [fleet.caller().clients.work, fleet.caller().clients.work];
    const ids = Array.from({ length: 60 }, (_, i) => `${i}`);
    fleet.answer = ({ what }) => (what % 3 ? what : Promise.reject(new Error(what)));
    const outcomes = callers.map((work) =>
      Promise.all(
        ids.map((id) =>
          work
            .$with({ id })
            .ask(id)
            .catch(({ message }) => message),
        ),
      ),
    );
    await Promise.all(callers.map((work) => work.$cast.echo('behind the calls')));
    await fleet.node({ work: { concurrency: 8 } });
    expect(await Promise.all(outcomes)).toEqual([ids, ids]);
    expect(fleet.notes).toHaveLength(ids.length);
  });
});
