import { createHash } from 'node:crypto';
import { parseArgs } from 'node:util';
import { buildSimulation } from './build.js';
import { FAULTS } from './known-faults.js';
import { report } from './report.js';

const MOST_REPORTS = 5;
const USAGE = `Usage: npm run sim -- [--seed N] [--runs M] [--trace] [--with FAULT]

  --seed   the first seed (1)
  --runs   how many seeds to run from there (1000)
  --trace  print the whole trace of each run
  --with   put a known fault back, and stop at the first seed that finds it:
           ${Object.keys(FAULTS).join(', ')}`;

function readArguments() {
  try {
    const text = (fallback) => ({ type: 'string', default: fallback });
    const options = {
      seed: text('1'),
      runs: text('1000'),
      with: text(''),
      trace: { type: 'boolean' },
    };
    const { values } = parseArgs({ options });
    for (const name of ['seed', 'runs']) {
      if (!/^\d{1,15}$/.test(values[name])) throw new Error(`--${name} must be a whole number.`);
    }
    if (values.with && !Object.hasOwn(FAULTS, values.with))
      throw new Error(`There is no fault ${values.with}.`);
    return { ...values, seed: Number(values.seed), runs: Number(values.runs) };
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

const { seed: first, runs, trace, with: fault } = readArguments();
const load = await buildSimulation(FAULTS[fault]);
// Most errors of a run are planned, and their stacks would take much of its time.
Error.stackTraceLimit = trace ? 12 : 0;

const digest = createHash('sha256');
let { simulate } = load();
let done = 0;
let violations = 0;
while (done < runs && !(fault && violations > 0)) {
  const seed = first + done++;
  const story = await simulate(seed);
  digest.update(story.trace.map(({ at, text }) => `${Math.round(at * 1000)} ${text}\n`).join(''));
  const hasFailed = story.violations.length > 0;
  if (hasFailed) violations++;
  if (trace || (hasFailed && violations <= MOST_REPORTS)) console.log(report(seed, story, trace));
  else if (hasFailed) console.log(`seed ${seed}: ${story.violations[0].text}`);
  // A run that was cut short leaves the runtime's modules in some state of its own.
  if (hasFailed) ({ simulate } = load());
}
console.log(`${done} runs, ${violations} violations, digest ${digest.digest('hex').slice(0, 16)}`);
process.exitCode = violations > 0 ? 1 : 0;
