import { expect, test } from 'vitest';
import { runScript } from '../support.js';
import { fixture } from './support.js';

// `npm run bench:pipeline -- --memory` does the same with ten million.
test.each([
  ['items', 100_000, 5_000_050_000],
  ['values of one item', -100_000, 100_000],
])('memory stays level over many %s', async (_, args, sum) => {
  const output = await runScript(
    fixture,
    `(await import('node:v8')).setFlagsFromString('--expose-gc');
    const gc = (await import('node:vm')).runInNewContext('gc');
    const { total } = await load('numbers.js');
    const { numbers } = createApp({ pipelines: { numbers: { args: ${args} } } }).clients;
    const heaps = [];
    total.onBatch = () => {
      if (numbers.$stats().stages[1].completed < 20_000 * (heaps.length + 1)) return;
      gc();
      heaps.push(process.memoryUsage().heapUsed / 2 ** 20);
    };
    await numbers.$run();
    console.log(JSON.stringify({ sum: total.sum, heaps }));`,
  );
  const { heaps, ...rest } = JSON.parse(output);
  expect([rest, heaps.length]).toEqual([{ sum }, 4]);
  // The values between the first reading and the last take up more than 12 MB.
  expect(Math.max(...heaps) - Math.min(...heaps)).toBeLessThan(4);
});
