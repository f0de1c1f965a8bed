// How long calls to other keys take while a node works off a backlog on one key.
import assert from 'node:assert';
import { median } from '../median.js';
import { CONTENDERS } from './contenders.js';
import { inLanes, report } from './lanes.js';

const MOST_CALLS = 20;

const { name, backlog } = JSON.parse(process.argv[2]);
const contender = await CONTENDERS[name](process.env.POOLGEN_ENGINE, true);
// Below 0, to tell them from the backlog's.
let lastNumber = 0;
async function timeCall() {
  const number = --lastNumber;
  const began = performance.now();
  assert.equal(await contender.call(number, 1, `other:${number}`), number + 1);
  return performance.now() - began;
}

for (let call = 0; call < MOST_CALLS; call++) await timeCall();
await contender.pause();
await inLanes(1000, backlog, (number) => contender.cast(number, 1, 'hot'));
await contender.resume();

// A call counts only if the backlog was still there when it was made.
const times = [];
let waiting = backlog;
while (times.length < MOST_CALLS && waiting > 0) {
  times.push(await timeCall());
  waiting = await contender.waiting();
}
report({
  calls: times.length,
  'median, ms': Math.round(median(times)),
  'slowest, ms': Math.round(Math.max(...times)),
  'backlog left after them': waiting,
});
