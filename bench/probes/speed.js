// One contender on one workload, in a process of its own. Runs a round whenever it is asked to.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { drive, trickle } from '../drive.js';

const { contender, workload } = JSON.parse(process.argv[2]);
const { size, inFlight, isReal } = workload;

const { open } = await import(`../contenders/${contender.module}.js`);
const pool = await open(size, contender.options, isReal);
const { loads } = await import(isReal ? '../real-loads.js' : '../loads.js');
const client = contender.role === 'text' ? pool.client.asText : pool.client;
const load = loads[workload.load]({ ...pool, client }, workload);

/** Adds the event loop's delay in ms to a round's figures. */
async function withLoopDelay(round) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  // Timers on both sides, so that a loop which never turned shows as one long delay.
  await sleep(3);
  const value = await round();
  await sleep(2);
  delay.disable();
  return { value, delayP99: delay.percentile(99) / 1e6, delayMax: delay.max / 1e6 };
}

async function runRound(length) {
  if (workload.isPaced) return { value: await trickle(load, length.ms) };
  const round = () => drive(load, inFlight, length);
  if (workload.isLarge) return withLoopDelay(round);
  const rate = await round();
  return { value: workload.unit === 'µs' ? 1e6 / rate : rate };
}

// These calls wait for the workers to start.
await drive(load, Math.min(inFlight, size * 2), { calls: size * 2 });
if (load.expected && JSON.stringify(await load.call(0)) !== JSON.stringify(load.expected())) {
  throw new Error('A result differs from what the job gave.');
}

process.on('message', async (length) => process.send(await runRound(length)));
process.on('disconnect', () => process.exit());
process.send(workload.isServed ? { port: await (await import('../http.js')).serve(client) } : {});
