import { describe, expect } from 'vitest';
import { blocking, codeOf, collect, held, ISOLATIONS, it, noting, range } from './crew.js';
import { failureOf, record, returning, script } from './crew.js';

const REMOVED = 'POOLGEN_REMOVED';
const unwanted = noting('unwanted');

/** Clears, and expects exactly these calls to be removed. */
async function expectCleared(client, calls, count = calls.length) {
  const codes = Promise.all(calls.map(codeOf));
  expect(await client.$clear()).toBe(count);
  expect(await codes).toEqual(calls.map(() => REMOVED));
}

describe.each(ISOLATIONS)('$clear on %s', (isolation) => {
  it('removes whatever waits, and leaves what runs', async ({ open }) => {
    const { app, front, journal } = open({ front: { isolation, queue: { max: 6 } } });
    const failures = record(app, 'failed');
    expect(await front.$clear()).toBe(0);
    const busy = front.$with({ key: 'k' }).run(held('busy'));
    await journal.sees('busy');
    await front.$cast.run(unwanted);
    const calls = [
      front.run(unwanted),
      front.$with({ delay: '1h' }).run(unwanted),
      front.$with({ key: 'k' }).run(unwanted),
      front.countForever().next(),
      front.$use(() => {}),
      front.run(unwanted),
      front.$cast.run(unwanted),
    ];
    expect(front.$stats().blocked).toBe(2);
    await expectCleared(front, calls, 8);
    expect(front.$stats()).toMatchObject({ queued: 0, blocked: 0, running: 1, failed: 7 });
    expect(failures).toMatchObject([{ error: { code: REMOVED }, args: [unwanted] }]);
    journal.open('busy');
    expect([await busy, await front.$with({ key: 'k' }).echo(1)]).toEqual(['busy', 1]);
    await front.$idle();
    expect(journal.lines).toEqual(['busy']);
  });

  it('leaves a job that waits for its retry', async ({ open }) => {
    const retry = { attempts: 2 };
    const { app, front, journal } = open({ front: { isolation, retry } });
    const retries = record(app, 'retry');
    const flaky = script(async ({ job, note, pass }) => {
      note('tried');
      await pass('fail');
      if (job.attempt === 1) throw new Error('once');
    });
    const soon = front.run(flaky);
    await journal.sees('tried');
    front.$pause();
    journal.open('fail');
    await retries.until(1);
    await expectCleared(front, [front.run(unwanted)]);
    expect(front.$stats().state).toBe('paused');
    front.$resume();
    await soon;

    void failureOf(front.$with({ retry: { attempts: 2, backoff: '1h' } }).run(flaky));
    await retries.until(2);
    expect([await front.$clear(), front.$stats().backingOff]).toEqual([0, 1]);
  });

  it('removes jobs behind a rate limit, and ends a $map', async ({ open }) => {
    const { front } = open({ front: { isolation, rateLimit: { max: 1, per: '1h' } } });
    await front.echo(0);
    await expectCleared(front, [front.echo(1), front.echo(2)]);
    const mapped = codeOf(collect(front.$map.echo(range(100))));
    expect(await front.$clear()).toBeGreaterThan(0);
    expect([await mapped, front.$stats().queued]).toEqual([REMOVED, 0]);
  });

  it("removes a lease's waiting calls, and leaves the lease", async ({ open }) => {
    const { front, journal } = open({ front: { isolation } });
    const lease = await front.$checkout();
    const busy = lease.run(held('busy'));
    await journal.sees('busy');
    await expectCleared(front, [lease.run(unwanted), front.run(unwanted)]);
    journal.open('busy');
    expect([await busy, await lease.echo(1)]).toEqual(['busy', 1]);
    lease.$release();
    await front.$idle();
  });

  it("removes a batcher's items, wherever they wait", async ({ open }) => {
    const { belt, journal } = open({
      belt: { isolation, limit: 2, maxWait: 'never', queue: { max: 3 } },
    });
    const running = [belt.push(held('busy')), belt.push(returning(1))];
    await journal.sees('busy');
    const pushes = [...range(4).map(() => belt.push(unwanted)), belt.$cast.push(unwanted)];
    expect(belt.$stats()).toMatchObject({ queued: 3, buffered: 1, blocked: 2 });
    await expectCleared(belt, pushes);
    journal.open('busy');
    expect(await Promise.all(running)).toEqual(['busy', 1]);
    await belt.$idle();
    expect([journal.lines, belt.size]).toEqual([['busy'], 0]);
  });

  it("removes the calls of a factory's members and groups", async ({ open }) => {
    const { cells, journal } = open({ cells: { isolation } });
    const member = await cells.start('g');
    const busy = member.run(held('busy'));
    await journal.sees('busy');
    await expectCleared(cells, [member.run(unwanted), cells.group('g').run(unwanted)]);
    journal.open('busy');
    expect([await busy, await member.echo(1), journal.lines]).toEqual(['busy', 1, ['busy']]);
  });

  it('works from a job, on the calls made before it and no later one', async ({ open }) => {
    const { front, back } = open({ front: { isolation } });
    back.$pause();
    const clearing = script(async ({ front, back }) => {
      const before = back.echo('before').catch(({ code }) => code);
      const counts = [back.$clear(), front.$clear()];
      const after = back.echo('after');
      back.$resume();
      return Promise.all([before, after, ...counts]);
    });
    const [outcome, behind] = [front.run(clearing), codeOf(front.run(unwanted))];
    expect([await outcome, await behind]).toEqual([[REMOVED, 'after', 1, 1], REMOVED]);
  });
});

describe.each(['thread', 'process'])('on a %s', (isolation) => {
  it('$clear takes back jobs that were sent ahead', async ({ open }) => {
    const { front, journal } = open({ front: { isolation } });
    await front.echo(0);
    await Promise.all(range(300).map(() => front.run('')));
    const busy = front.run(blocking('busy'));
    const ahead = range(3).map(() => front.run(unwanted));
    await new Promise(setImmediate);
    journal.blocksUntil('busy');
    const cleared = expectCleared(front, ahead);
    journal.open('busy');
    await Promise.all([cleared, busy, front.$idle()]);
    expect(journal.lines).toEqual(['busy']);
  });
});

it('$clear lets no job start in the place of an earlier one with its key', async ({ open }) => {
  const { front, journal } = open({ front: { size: 2, mode: 'hash' } });
  await front.$all.echo(0);
  const busy = front.$worker(0).run(held('busy'));
  await journal.sees('busy');
  const calls = [0, 1].map((index) => front.$worker(index).$with({ key: 'k' }).run(unwanted));
  await expectCleared(front, calls);
  journal.open('busy');
  await busy;
  await front.$idle();
  expect(journal.lines).toEqual(['busy']);
});
