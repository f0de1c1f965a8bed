import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ISOLATIONS } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('batches');
const { desk } = await fixture.load('desk.js');

const options = fc.record({
  limit: fc.integer({ min: 1, max: 5 }),
  maxWait: fc.constantFrom(0, 1, 'never'),
  concurrency: fc.integer({ min: 1, max: 3 }),
  reverse: fc.boolean(),
  queue: fc.record({ max: fc.nat(8), whenFull: fc.constantFrom('wait', 'reject') }),
});
const PUSHES = ['push', 'pushFront', 'abortable', 'keyed', 'urgent'];
const OTHERS = ['abort', 'popAt', 'flush', '$pause', '$resume', 'turn'];
const steps = fc.array(fc.constantFrom(...PUSHES, ...PUSHES, ...OTHERS), { size: 'large' });

async function play(isolation, plain, script) {
  const app = fixture.createApp({ isolation, batchers: { plain } });
  const batcher = app.clients.plain;
  const batches = [];
  desk.handle = (items) => (batches.push(items), nextTurn(items));
  await batcher.$restart();

  let controller = new AbortController();
  const outcomes = [];
  const push = (client, method = 'push') =>
    outcomes.push(client[method](outcomes.length).catch((error) => error));
  const moves = {
    push: () => push(batcher),
    pushFront: () => push(batcher, 'pushFront'),
    abortable: () => push(batcher.$with({ signal: controller.signal })),
    keyed: () => push(batcher.$with({ key: outcomes.length % 3 })),
    urgent: () => push(batcher.$with({ priority: 'high' })),
    abort: () => (controller.abort('aborted'), (controller = new AbortController())),
    popAt: () => batcher.popAt(-1),
  };
  for (const step of script) {
    if (step === 'turn') await nextTurn();
    else if (step in moves) moves[step]();
    else void batcher[step]();
  }
  batcher.$resume();
  await batcher.flush();
  await app.stop();
  return { batches, outcomes: await Promise.all(outcomes), stats: batcher.$stats() };
}

test.each(ISOLATIONS)('on %s, any mix of calls settles each item once', async (isolation) => {
  const property = fc.asyncProperty(options, steps, async (plain, script) => {
    const { batches, outcomes, stats } = await play(isolation, plain, script);
    const handled = batches.flat();
    expect(new Set(handled).size).toBe(handled.length);
    expect(batches.filter(({ length }) => length === 0 || length > plain.limit)).toEqual([]);
    outcomes.forEach((outcome, item) => {
      // An abort may come before or after the item's batch has started.
      if (outcome === 'aborted') return;
      if (handled.includes(item)) expect(outcome).toBe(item);
      else expect(outcome.code).toMatch(/^POOLGEN_(REMOVED|QUEUE_FULL)$/);
    });
    const completed = outcomes.filter(Number.isInteger).length;
    expect(stats).toMatchObject({ completed, failed: outcomes.length - completed, queued: 0 });
  });
  await fc.assert(property, { seed: 4, numRuns: isolation === 'inline' ? 200 : 5 });
});
