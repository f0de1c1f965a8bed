// Volume, in processes of their own. A lost wake-up shows as a script that never ends.
import { describe, expect, it } from 'vitest';
import { isFullForm } from '../support/form.js';
import { runScript } from './script.js';

/** `POOLGEN_STRESS=full` runs the long forms. */
const isFull = process.env.POOLGEN_STRESS === 'full';
const timeout = isFull ? 600_000 : 180_000;

const addInLanes = (lanes, calls) => `
  let right = 0;
  await Promise.all(Array.from({ length: ${lanes} }, async (_, lane) => {
    for (let i = 0; i < ${calls / lanes}; i++) if ((await lab.add(lane, i)) === lane + i) right++;
  }));
  console.log(right);`;

describe.each(['on', 'off'])('with spinning %s', { timeout }, (spin) => {
  const setup = { env: { POOLGEN_SPIN: spin }, options: { size: 2 } };

  it.each([
    ['streaming', 1000, isFull ? 10_000_000 : isFullForm ? 2_000_000 : 300_000],
    ['four at a time', 4, isFull ? 2_000_000 : 20_000],
    ['one at a time', 1, isFull ? 2_000_000 : 40_000],
  ])('loses no wake-up, %s', async (_, lanes, calls) => {
    expect(await runScript('thread', addInLanes(lanes, calls), setup)).toBe(`${calls}`);
  });
});

it('streams calls through processes', { timeout }, async () => {
  const calls = isFull ? 2_000_000 : 100_000;
  const script = addInLanes(1000, calls);
  expect(await runScript('process', script, { options: { size: 2 } })).toBe(`${calls}`);
});

// Buffers are freed on another thread, which only the next collection waits for.
const USED_MB = `const usedMb = () => {
  gc();
  gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
};`;

it('chains maps in constant memory', { timeout }, async () => {
  const items = isFull ? 10_000_000 : 300_000;
  const script = `${USED_MB}
    let [pulled, seen, lead] = [0, 0, 0];
    const used = [];
    function* numbers() {
      while (pulled < ${items}) yield pulled++;
    }
    for await (const value of app.clients.annex.$map.double(lab.$map.double(numbers()))) {
      if (value !== 4 * seen++) throw new Error('out of order');
      lead = Math.max(lead, pulled - seen);
      if (seen % ${items / 10} === 0) used.push(usedMb());
    }
    console.log(JSON.stringify({ seen, lead, growthMb: Math.max(...used) - used[0] }));`;
  const setup = { flags: ['--expose-gc'], options: { size: 2 } };
  const { seen, lead, growthMb } = JSON.parse(await runScript('thread', script, setup));
  expect(seen).toBe(items);
  expect(lead).toBeLessThan(10_000);
  expect(growthMb).toBeLessThan(4);
});

it(
  'keeps order, and frees payloads, when half of 500,000 jobs are aborted',
  { timeout },
  async () => {
    const script = `${USED_MB}
    const priorities = ['max', 'high', 'normal', 'low'];
    const controller = new AbortController();
    const clients = priorities.map((priority) => lab.$with({ priority }));
    clients.push(...clients.map((client) => client.$with({ signal: controller.signal })));
    const lastByLevel = priorities.map(() => -1);
    const counts = { completed: 0, aborted: 0, outOfOrder: 0 };
    const complete = ([index]) => {
      counts.completed++;
      if (index < lastByLevel[index % 4]) counts.outOfOrder++;
      lastByLevel[index % 4] = index;
    };
    const abort = () => counts.aborted++;
    await lab.add(1, 1);
    const before = usedMb();
    lab.$pause();
    for (let i = 0; i < 500_000; i++) clients[i % 8].echo([i, 'payload']).then(complete, abort);
    controller.abort();
    counts.queued = lab.$stats().queued;
    lab.$resume();
    await lab.$idle();
    await new Promise(setImmediate);
    console.log(JSON.stringify({ ...counts, keptMb: usedMb() - before }));`;
    const setup = { flags: ['--expose-gc'], options: { queue: { max: 500_000 } } };
    const { keptMb, ...counts } = JSON.parse(await runScript('thread', script, setup));
    expect(counts).toEqual({
      completed: 250_000,
      aborted: 250_000,
      queued: 250_000,
      outOfOrder: 0,
    });
    expect(keptMb).toBeLessThan(4);
  },
);
