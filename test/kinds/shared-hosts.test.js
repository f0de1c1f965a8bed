// Members of a factory take turns on one thread, and each answers only for its own time.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { codeOf, failureOf, held, it, KILLABLE, record, script } from '../pool/crew.js';

const LIMIT = 700;
/** Past the limit, and past the half second in which a member that is given up has to let go. */
const BLOCKED_MS = LIMIT + 800;

/** Takes the thread as soon as another member calls `handOver`, and so after an await. */
const hogging = script(async ({ note, block }) => {
  await new Promise((resolve) => {
    globalThis.handOver = resolve;
    note('lurking');
  });
  note('hogging');
  block('hog');
  return 'hogged';
});

/** Needs only one turn of the event loop, but the hog comes first. */
const yielding = script(async () => {
  globalThis.handOver?.();
  await new Promise(setImmediate);
  return 'yielded';
});

async function openPair(open, options, args) {
  const crew = open({ cells: options });
  const hog = await crew.cells.start('all');
  const identity = await hog.identity();
  const hogged = hog.run(hogging);
  hogged.catch(() => {});
  await crew.journal.sees('lurking');
  const other = await crew.cells.start('all', args);
  const failures = record(crew.app, 'failed');

  /** Lets the hog keep the thread for longer than any limit, and checks that it came to no harm. */
  async function outlast() {
    await crew.journal.sees('hogging');
    await sleep(BLOCKED_MS);
    crew.journal.open('hog');
    expect(await hogged).toBe('hogged');
    expect(await hog.identity()).toBe(identity);
    expect(failures).toEqual([]);
  }
  return { ...crew, hog, other, outlast };
}

describe.concurrent.each(KILLABLE)('while another member has the %s', (isolation) => {
  it('no timeout counts', async ({ open }) => {
    const { other, outlast } = await openPair(open, { isolation, grace: 0 });
    const call = other.$with({ timeout: LIMIT }).run(yielding);
    await Promise.all([expect(call).resolves.toBe('yielded'), outlast()]);
  });

  it('no timeout counts, when that member blocks from its first line', async ({ open }) => {
    const { cells, journal } = open({ cells: { isolation, grace: 0 } });
    const [hog, other] = [await cells.start('all'), await cells.start('all')];
    const calls = Promise.all([
      other.$with({ timeout: LIMIT }).run(script(({ pass }) => pass('hog').then(() => 'waited'))),
      hog.run(script(({ note, block }) => (note('hogging'), block('hog'), 'hogged'))),
    ]);
    await journal.sees('hogging');
    await Promise.race([calls, sleep(BLOCKED_MS)]);
    journal.open('hog');
    expect(await calls).toEqual(['waited', 'hogged']);
  });

  it('no grace counts', async ({ open }) => {
    const { other, journal, outlast } = await openPair(open, { isolation, grace: LIMIT });
    const identity = await other.identity();
    const controller = new AbortController();
    const obeying = script(async ({ note, aborted, evaluate }, rest) => {
      note('waiting');
      await aborted();
      await evaluate(rest);
    }, yielding);
    const failure = failureOf(other.$with({ signal: controller.signal }).run(obeying));
    await journal.sees('waiting');
    controller.abort('enough');
    expect(await failure).toBe('enough');
    await outlast();
    expect(await other.identity()).toBe(identity);
  });

  it('the limit of onStop does not count', async ({ open }) => {
    const options = { isolation, supervisor: { shutdown: LIMIT } };
    const { cells, other, outlast } = await openPair(open, options, { onStop: yielding });
    await Promise.all([other.$stop(), outlast()]);
    expect(cells.count()).toBe(1);
  });

  it('an idle member waits with its hibernation', async ({ open }) => {
    const options = { isolation, hibernateAfter: 200, supervisor: { shutdown: LIMIT } };
    const { other, outlast } = await openPair(open, options, { onHibernate: yielding });
    await outlast();
    expect(await other.echo(1)).toBe(1);
  });
});

describe.concurrent.each(KILLABLE)('a member that keeps the %s past its own', (isolation) => {
  const stuck = {
    'from its first line': script(({ block }) => block('never')),
    'after an await': script(({ block }) => new Promise(setImmediate).then(() => block('never'))),
  };

  async function openBeside(open, options, args) {
    const { cells, journal, app } = open({ cells: { isolation, ...options } });
    const [culprit, bystander] = [await cells.start('all', args), await cells.start('all')];
    const lost = codeOf(bystander.run(held('innocent')));
    await journal.sees('innocent');
    return { app, culprit, bystander, lost };
  }

  it.for(Object.keys(stuck))('timeout, %s, gets the host killed', async (how, { open }) => {
    const { culprit, bystander, lost } = await openBeside(open, { grace: 10 });
    expect(await codeOf(culprit.$with({ timeout: 20 }).run(stuck[how]))).toBe('POOLGEN_TIMEOUT');
    expect(await lost).toBe('POOLGEN_WORKER_CRASHED');
    expect(await Promise.all([culprit.echo(1), bystander.echo(2)])).toEqual([1, 2]);
  });

  it('limit for onStop gets the host killed', async ({ open }) => {
    const args = { onStop: stuck['after an await'] };
    const { app, culprit, lost } = await openBeside(open, { supervisor: { shutdown: 200 } }, args);
    const failures = record(app, 'failed');
    await culprit.$stop();
    expect(failures).toMatchObject([{ method: 'onStop', error: { code: 'POOLGEN_TIMEOUT' } }]);
    expect(await lost).toBe('POOLGEN_WORKER_CRASHED');
  });
});
