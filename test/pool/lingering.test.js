// Where an attempt that is given up cannot be killed, it runs on, and its retry has to wait for it.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { ISOLATIONS, it, record, script } from './crew.js';

/** Its first attempt ignores its signal, and ends at the gate `first`. */
const stubborn = script(async ({ job, note, pass }) => {
  note(`start ${job.attempt}`);
  if (job.attempt === 1) await pass('first');
  note(`end ${job.attempt}`);
  return job.attempt;
});

/** Attempts to spare, as a busy machine can time out any of them. */
const limits = { timeout: 100, retry: { attempts: 50, backoff: 0 } };

const member = (isolation) => async (open, shutdown) => {
  const crew = open({ cells: { isolation, grace: 10, supervisor: { shutdown } } });
  // The second member keeps the host from ending with the first.
  const [first] = [await crew.cells.start('all'), await crew.cells.start('all')];
  return { ...crew, call: first.$with(limits).run(stubborn) };
};

const PLACES = {
  ...Object.fromEntries(ISOLATIONS.map((each) => [`a member on ${each}`, member(each)])),
  'an inline worker'(open, shutdown) {
    const crew = open({ back: { grace: 10, supervisor: { shutdown } } });
    return { ...crew, call: crew.back.$with(limits).run(stubborn) };
  },
};

/** A retry that is wrongly let go has a moment to show itself. */
const MOMENT_MS = 300;

describe.concurrent.each(Object.entries(PLACES))('on %s, a retry', (_, start) => {
  it('waits for the attempt that runs on', async ({ open }) => {
    const { app, journal, call } = await start(open, '1h');
    await record(app, 'retry').until(1);
    await sleep(MOMENT_MS);
    journal.open('first');
    expect(await call).toBeGreaterThan(1);
    expect(journal.lines.slice(0, 2)).toEqual(['start 1', 'end 1']);
  });

  it('waits no longer than supervisor.shutdown', async ({ open }) => {
    const { journal, call } = await start(open, 200);
    expect(await call).toBeGreaterThan(1);
    expect(journal.lines).not.toContain('end 1');
  });
});

it.concurrent('in a tasker, a retry waits for the closure that runs on', async ({ open }) => {
  const { app, chores } = open({ chores: { limit: 2 } });
  const retries = record(app, 'retry');
  const lines = [];
  await chores.$with(limits).run(async ({ attempt }) => {
    lines.push(`start ${attempt}`);
    if (attempt === 1) await retries.until(1).then(() => sleep(MOMENT_MS));
    lines.push(`end ${attempt}`);
  });
  expect(lines).toEqual(['start 1', 'end 1', 'start 2', 'end 2']);
});
