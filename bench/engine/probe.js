// One measurement, in a process of its own. It prints jobs per second, from first call to last end.
import assert from 'node:assert';
import { CONTENDERS } from './contenders.js';

const { name, replies, inFlight, count } = JSON.parse(process.argv[2]);
const contender = await CONTENDERS[name](process.env.POOLGEN_ENGINE, replies);

async function run(total) {
  let next = 0;
  const lane = async () => {
    while (next < total) {
      const number = next++;
      if (replies) assert.equal(await contender.call(number, 1), number + 1);
      else await contender.cast(number, 1);
    }
  };
  await Promise.all(Array.from({ length: inFlight }, lane));
  if (!replies) await contender.idle();
}

await run(count / 10);
const began = performance.now();
await run(count);
process.stdout.write(`${(1000 * count) / (performance.now() - began)}`, () => process.exit());
