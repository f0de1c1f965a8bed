// Takes one health figure of poolgen, in a process of its own, and prints it with its details.
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from '../contenders/poolgen.js';
import { drive } from '../drive.js';
import { loads } from '../loads.js';
import { withLoopDelay } from '../loop-delay.js';
import { median } from '../median.js';

const { name, size, quick } = JSON.parse(process.argv[2]);
const scale = quick ? 0.1 : 1;

async function using(options, measure) {
  const pool = await open(size, options);
  try {
    return await measure(pool, (calls) => drive(loads.tiny(pool), 1000, { calls }));
  } finally {
    await pool.close();
  }
}

/** The whole process's resident megabytes, workers included, once garbage is gone. */
async function memory() {
  globalThis.gc();
  await sleep(200);
  return process.memoryUsage.rss() / 2 ** 20;
}

function hibernation(entries) {
  return using({ hibernateAfter: '1s' }, async ({ app, client }) => {
    let asleep = 0;
    const allAsleep = new Promise((resolve) => {
      app.on('hibernate', () => ++asleep === size && resolve());
    });
    const before = await memory();
    const filled = await client.$all.fill(entries);
    if (filled.some(({ value }) => value !== entries)) throw new Error('A worker did not fill.');
    const awake = await memory();
    // Idle workers do not keep the process alive.
    const keepAlive = setInterval(() => {}, 1000);
    await allAsleep;
    clearInterval(keepAlive);
    // Node 24 keeps the pages of any thread that has ended for about 8 s, to use them again.
    await sleep(10_000 * scale);
    const after = await memory();
    const detail = `${[before, awake, after].map(Math.round).join(', ')} MB before, awake, asleep`;
    return { value: ((awake - after) / (awake - before)) * 100, detail };
  });
}

/** Nanoseconds per job to queue this many on a paused pool and then run them. */
async function costPerJob(client, jobs) {
  let total = 0;
  const count = (sum) => (total += sum);
  globalThis.gc();
  const start = performance.now();
  await client.$pause();
  for (let i = 0; i < jobs; i++) client.add(i, 1).then(count);
  await client.$resume();
  await client.$idle();
  const elapsed = performance.now() - start;
  await sleep(0);
  if (total !== (jobs * (jobs + 1)) / 2) throw new Error('The queued jobs gave wrong results.');
  return (elapsed / jobs) * 1e6;
}

const checks = {
  loopDelay: () =>
    using({}, async (_, run) => {
      await run(200_000);
      const { delayP99, delayMax } = await withLoopDelay(() => run(5_000_000 * scale));
      const detail = `max ${delayMax.toFixed(1)} ms; includes the 1 ms between samples`;
      return { value: delayP99, detail };
    }),

  idleCpu: () =>
    using({}, async (_, run) => {
      await run(200_000);
      await sleep(1000);
      const [start, ms] = [process.cpuUsage(), 5000 * scale];
      await sleep(ms);
      const { user, system } = process.cpuUsage(start);
      const used = (user + system) / 1000;
      return { value: (used / ms) * 100, detail: `${used.toFixed(1)} ms in ${ms} ms` };
    }),

  memoryGrowth: () =>
    using({}, async (_, run) => {
      const calls = quick ? 500_000 : 50_000_000;
      await run(calls / 10);
      const before = await memory();
      await run(calls);
      const after = await memory();
      const detail = `${Math.round(before)} to ${Math.round(after)} MB over ${calls} calls`;
      return { value: after - before, detail };
    }),

  hibernateFull: () => hibernation(1_000_000),
  hibernateEmpty: () => hibernation(0),

  queueCost: () =>
    using({ queue: { max: 1_000_000 } }, async ({ client }, run) => {
      await run(200_000);
      const [few, many] = [[], []];
      for (let round = 0; round < 3; round++) {
        few.push(await costPerJob(client, 100_000 * scale));
        many.push(await costPerJob(client, 1_000_000 * scale));
      }
      const detail = `${Math.round(median(many))} ns against ${Math.round(median(few))} ns`;
      return { value: median(many) / median(few), detail };
    }),
};

console.log(JSON.stringify(await checks[name]()));
