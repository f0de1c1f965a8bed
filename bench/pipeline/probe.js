// One contender in a process of its own. Prints its records per second, once it is warm.
import { CONTENDERS } from './contenders.js';

const [name, given] = process.argv.slice(2);
const count = Number(given);
const run = await CONTENDERS.find((each) => each.name === name).open(count);

await run();
const start = performance.now();
const done = await run();
const seconds = (performance.now() - start) / 1000;
if (done !== count) throw new Error(`${name} gave ${done} of ${count} records`);
process.stdout.write(String(count / seconds), () => process.exit());
