import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { buildApps } from './build.js';
import { measureHealth, measureWorkload, verdictsOf } from './measure.js';
import { outputOf, stopContenders } from './processes.js';
import { failure, healthLine, rowLine, verdictLine } from './report.js';
import { keep, save } from './results.js';
import { CORES, healthChecks, workloads } from './workloads.js';

const GROUPS = [...new Set(workloads.map(({ group }) => group)), 'health', 'build'];
const NAMES = [...workloads, ...healthChecks].map(({ name }) => name).concat(GROUPS);
const LIBRARIES = [...new Set(workloads.flatMap(({ lineup }) => lineup.map((c) => c.library)))];

const USAGE = `Usage: npm run bench -- [workload...] [options]

  workload        ${[...new Set(NAMES)].join(', ')}
  --node PATH     measure on this Node binary
  --only LIBRARY  ${LIBRARIES.join(', ')}; may be repeated
  --quick         one round each: shows that it runs, not how fast
  --no-build      use the apps as they were last built
  --keep          keep the figures of the named workloads, as a full run does

A full run keeps its figures in bench/results, in a file for each major version of Node, and writes
the tables of docs/benchmarks.md and the chart from all of these files. It leaves out \`build\`.`;

function readArguments() {
  const flag = { type: 'boolean', default: false };
  const only = { type: 'string', multiple: true };
  const node = { type: 'string', default: process.execPath };
  try {
    const options = { node, only, quick: flag, 'no-build': flag, keep: flag, help: flag };
    const { values, positionals: names } = parseArgs({ options, allowPositionals: true });
    const unknown =
      names.find((name) => !NAMES.includes(name)) ??
      values.only?.find((library) => !LIBRARIES.includes(library));
    if (unknown) throw new Error(`There is no "${unknown}" to measure.`);
    if (values.keep && (values.only || values.quick)) {
      throw new Error('The figures of a run with --only or --quick are not fit to keep.');
    }
    const version = outputOf(values.node, ['-p', 'JSON.stringify(process.versions.node)']);
    if (!values.help) return { ...values, names, version };
    console.log(USAGE);
    process.exit(0);
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

async function runWorkload({ lineup, ...workload }, only, settings) {
  const { name, title, group, unit } = workload;
  const start = performance.now();
  console.log(`\n${title} (${name})`);
  const chosen = lineup.filter(({ library }) => only?.includes(library) ?? true);
  const { rows, screened, error } = await measureWorkload(workload, chosen, settings);
  for (const row of [...rows, ...screened]) console.log(rowLine(row, unit));
  if (error) console.log(`  ${failure(error)}`);
  const verdicts = verdictsOf(workload, rows);
  for (const verdict of verdicts) console.log(`  => ${verdictLine(verdict)}`);
  const seconds = Math.round((performance.now() - start) / 1000);
  return { name, title, group, unit, seconds, rows, screened, verdicts, error };
}

const { names, node, version, only, quick, ...flags } = readArguments();
const isChosen = (...aliases) => names.length === 0 || aliases.some((name) => names.includes(name));

const chosen = workloads.filter(({ name, group }) => isChosen(name, group));
if (!flags['no-build']) {
  const appOf = ({ isReal, group }) =>
    isReal ? 'real-app' : group === 'inline' ? 'inline-app' : 'app';
  buildApps([...new Set(['app', ...chosen.map(appOf)])]);
}
// It imports the app, which has only now been built.
const { calibrate } = await import('./loads.js');
const settings = { node, quick, roundsPerMs: calibrate() };
const machine = { cores: CORES, cpu: cpus()[0]?.model, node: version };
console.log(`${machine.cores} cores of ${machine.cpu}, Node ${machine.node}`);

const results = { machine, date: new Date().toISOString(), workloads: [], health: [] };
for (const workload of chosen) results.workloads.push(await runWorkload(workload, only, settings));
await stopContenders();
for (const check of healthChecks.filter(({ name }) => isChosen(name, 'health'))) {
  if (results.health.length === 0) console.log('\nHealth');
  results.health.push(measureHealth(check, settings));
  console.log(healthLine(results.health.at(-1)));
}

if (names.includes('build')) {
  console.log('\nBuild speed');
  await import('./build-speed.js');
}

console.log();
for (const { title, verdicts } of results.workloads) {
  for (const verdict of verdicts) console.log(`${title.padEnd(36)}${verdictLine(verdict)}`);
}

const hasFailed = [...results.workloads, ...results.health].some(({ error }) => error);
save('.cache/bench/results.json', JSON.stringify(results, null, 2));
if (flags.keep || (names.length === 0 && !only && !quick)) await keep(results);
process.exitCode = hasFailed ? 1 : 0;
