// One measurement, in a process of its own. It prints jobs per second, from first call to last end.
import assert from 'node:assert';
import { CONTENDERS } from './contenders.js';
import { inLanes, report } from './lanes.js';

const { name, replies, inFlight, count, keys = 1 } = JSON.parse(process.argv[2]);
const contender = await CONTENDERS[name](process.env.POOLGEN_ENGINE, replies);
const keyOfLane = Array.from({ length: inFlight }, (_, lane) => `key:${lane % keys}`);

async function run(total) {
  await inLanes(inFlight, total, async (number, lane) => {
    if (replies) assert.equal(await contender.call(number, 1, keyOfLane[lane]), number + 1);
    else await contender.cast(number, 1);
  });
  if (!replies) await contender.idle();
}

await run(count / 10);
const began = performance.now();
await run(count);
report((1000 * count) / (performance.now() - began));
