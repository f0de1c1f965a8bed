// Ten million items into a slow last stage. It needs --expose-gc.
import { setTimeout } from 'node:timers/promises';
import { createApp } from '../pipeline-app/dist/generated/pools/index.js';

const COUNT = 10_000_000;
const { long } = createApp({ pipelines: { long: { args: COUNT } } }).clients;
const megabytes = (bytes) => Number((bytes / 2 ** 20).toFixed(1));

const run = long.$run();
const table = {};
for (let mark = COUNT / 10; mark <= COUNT; mark += COUNT / 10) {
  while (long.$stats().submitted < mark) await setTimeout(20);
  globalThis.gc();
  const { heapUsed, rss } = process.memoryUsage();
  table[mark.toLocaleString('en')] = {
    'heap, MB': megabytes(heapUsed),
    'resident, MB': megabytes(rss),
  };
}
console.table(table);
console.log(await run);
