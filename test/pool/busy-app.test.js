// After the app's thread has been busy, its timers are due before it has read the waiting replies.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { failureOf, freeze, held, it, KILLABLE, record, script } from './crew.js';

const LIMIT = 100;

/** Ends at the gate `work`. A timer writes `ended` when the reply has been sent. */
const work = script(async ({ note, pass }) => {
  note('started');
  await pass('work');
  setTimeout(note, 1, 'ended');
  return 'done';
});

/** What follows this is followed by the timers, and only then by the reading of replies. */
const beforeTimers = () => nextTurn();

/** Nothing comes between the two: `arm` starts a clock, and `block` keeps the thread. */
async function inOneTurn(arm, block) {
  const [armed] = await Promise.all([nextTurn().then(() => [arm()]), nextTurn().then(block)]);
  return armed[0];
}

// Inline work stands still along with the app, so it cannot end meanwhile.
describe.each(KILLABLE)('on %s, work that ends while the app is blocked', (isolation) => {
  /** Lets the work end, and keeps the thread until the limit has passed too. */
  function blockPast(journal, limit = LIMIT) {
    journal.open('work');
    journal.blocksUntil('ended');
    freeze(limit + 10);
  }

  it('is not timed out, and so not run again', async ({ open }) => {
    const [timeout, retry] = [500, { attempts: 2 }];
    const { app, front, journal } = open({ front: { isolation, retry, overrun: { after: 1 } } });
    const overruns = record(app, 'overrun');
    const call = front.$with({ timeout }).run(work);
    // The warning shows that the attempt's clocks are running.
    await overruns.until(1).then(beforeTimers);
    blockPast(journal, timeout);
    expect(await call).toBe('done');
    expect(front.$stats().retried).toBe(0);
  });

  it('is not killed for its overrun', async ({ open }) => {
    const overrun = { after: 400, killAfter: 2 };
    const { app, front, journal } = open({ front: { isolation, overrun } });
    const overruns = record(app, 'overrun');
    const call = front.run(work);
    await overruns.until(1).then(beforeTimers);
    blockPast(journal, overrun.after);
    expect(await call).toBe('done');
    expect(overruns).toHaveLength(1);
  });

  it('is not killed at the end of its grace', async ({ open }) => {
    const { front, journal } = open({ front: { isolation, grace: LIMIT } });
    const identity = await front.identity();
    const controller = new AbortController();
    const failure = failureOf(front.$with({ signal: controller.signal }).run(work));
    await journal.sees('started');
    await inOneTurn(
      () => controller.abort('enough'),
      () => blockPast(journal),
    );
    expect(await failure).toBe('enough');
    expect(await front.identity()).toBe(identity);
  });

  it('meets its deadline', async ({ open }) => {
    const { front, journal } = open({ front: { isolation } });
    await front.echo(1);
    const call = () => front.$with({ deadline: LIMIT }).run(work);
    expect(await inOneTurn(call, () => blockPast(journal))).toBe('done');
  });

  it("meets its item's deadline in a batcher", async ({ open }) => {
    const { belt, journal } = open({ belt: { isolation, limit: 1 } });
    await belt.push('');
    const push = () => belt.$with({ deadline: LIMIT }).push(work);
    expect(await inOneTurn(push, () => blockPast(journal))).toBe('done');
  });

  it('is not cut off by the timeout of a stop', async ({ open }) => {
    const { app, front, journal } = open({ front: { isolation } });
    await front.echo(1);
    const callAndStop = () => Promise.all([front.run(work), app.stop({ timeout: LIMIT })]);
    expect(await inOneTurn(callAndStop, () => blockPast(journal))).toEqual(['done', undefined]);
  });

  it('counts as an onStop in time', async ({ open }) => {
    const options = { isolation, supervisor: { shutdown: LIMIT }, args: { onStop: work } };
    const { app, front, journal } = open({ front: options });
    const failures = record(app, 'failed');
    await front.echo(1);
    await inOneTurn(
      () => front.$stop(),
      () => blockPast(journal),
    );
    expect(failures).toEqual([]);
  });

  it('counts as an onHibernate in time', async ({ open }) => {
    const shutdown = 500;
    const options = { isolation, hibernateAfter: 1, supervisor: { shutdown } };
    const { app, front, journal } = open({ front: { ...options, args: { onHibernate: work } } });
    const [failures, naps] = [record(app, 'failed'), record(app, 'hibernate')];
    const identity = await front.identity();
    while (front.$stats().workers[0].state !== 'saving') await nextTurn();
    blockPast(journal, shutdown);
    await Promise.race([naps.until(1), failures.until(1)]);
    expect(failures.filter(({ method }) => method === 'onHibernate')).toEqual([]);
    expect(await front.identity()).toBe(identity);
  });

  it('counts as connected in time', async ({ open }) => {
    const options = { isolation, endpoints: { connectTimeout: LIMIT }, args: { onInit: work } };
    const { app, linked, journal } = open({ linked: options });
    const [downs, crashes] = [record(app, 'endpointDown'), record(app, 'crash')];
    expect(
      await inOneTurn(
        () => linked.echo(1),
        () => blockPast(journal),
      ),
    ).toBe(1);
    expect([...downs, ...crashes]).toEqual([]);
  });
});

it('reads a result that is larger than the pipe of a process before it judges', async ({
  open,
}) => {
  const { front, journal } = open({ front: { isolation: 'process' } });
  await front.echo(1);
  // The process must begin to send within this, however busy the machine is.
  const deadline = 2000;
  const large = script(({ note }) => {
    const bytes = new Uint8Array(8_000_000);
    note('made');
    return bytes;
  });
  const block = () => {
    journal.blocksUntil('made');
    freeze(deadline + 10);
  };
  const bytes = await inOneTurn(() => front.$with({ deadline }).run(large), block);
  expect(bytes.length).toBe(8_000_000);
});

it('still ends work that is late when the app wakes up', async ({ open }) => {
  const { front } = open();
  await front.echo(1);
  const call = () => failureOf(front.$with({ deadline: LIMIT }).run(held('late')));
  expect((await inOneTurn(call, () => freeze(LIMIT + 10))).code).toBe('POOLGEN_DEADLINE');
});

it('lets inline work end whose own timer was due before its deadline', async ({ open }) => {
  const { back, journal } = open();
  await back.echo(1);
  const call = () => back.$with({ deadline: LIMIT }).run(held('work'));
  const block = () => {
    journal.open('work');
    freeze(LIMIT + 10);
  };
  expect(await inOneTurn(call, block)).toBe('work');
});
