// Measures one contender on one workload, in a process of its own. Prints calls per second.
import { drive, loads } from '../loads.js';
import { finish } from './finish.js';

const { module, options, load, size, inFlight, calls, roundsPerMs, quick } = JSON.parse(
  process.argv[2],
);
const [rounds, ms] = quick ? [1, 150] : [3, 450];

const pool = await (await import(`../contenders/${module}.js`)).open(size, options);
const work = loads[load](pool, roundsPerMs);

// The first calls wait for the workers to start, and the next ones for the compiler.
await drive(work, Math.min(inFlight, size * 2), { calls: size * 2 });
await drive(work, inFlight, calls ? { calls: 100 } : { ms });

const samples = [];
for (let round = 0; round < rounds; round++) {
  samples.push(await drive(work, inFlight, calls ? { calls: quick ? calls / 4 : calls } : { ms }));
}
await finish(pool, samples);
