import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { buildApps, inRepository } from './build.js';
import { drawChart } from './chart.js';
import { measureContender, measureHealth, verdictsOf } from './measure.js';
import { healthLine, rowLine, verdictLine } from './report.js';
import { CORES, healthChecks, workloads } from './workloads.js';

const NAMES = [...workloads, ...healthChecks].map(({ name }) => name).concat('health', 'build');
const LIBRARIES = [...new Set(workloads.flatMap(({ lineup }) => lineup.map((c) => c.library)))];

const USAGE = `Usage: npm run bench -- [workload...] [--only LIBRARY]... [--quick] [--no-build]

  workload    ${NAMES.join(', ')}
  --only      ${LIBRARIES.join(', ')}
  --quick     one short round each: shows that it runs, not how fast
  --no-build  use the app as it was last built

A full run writes bench/results.json and docs/benchmark.svg; any other writes to .cache/bench.`;

function readArguments() {
  const flag = { type: 'boolean', default: false };
  const only = { type: 'string', multiple: true };
  try {
    const options = { only, quick: flag, 'no-build': flag, help: flag };
    const { values, positionals: names } = parseArgs({ options, allowPositionals: true });
    const unknown =
      names.find((name) => !NAMES.includes(name)) ??
      values.only?.find((library) => !LIBRARIES.includes(library));
    if (unknown) throw new Error(`There is no "${unknown}" to measure.`);
    if (!values.help) return { ...values, names };
    console.log(USAGE);
    process.exit(0);
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

function runWorkload(workload, only, settings) {
  const { lineup, ...described } = workload;
  console.log(`\n${workload.title} (${workload.name})`);
  const rows = [];
  for (const contender of lineup) {
    if (only && !only.includes(contender.library)) continue;
    rows.push(measureContender(workload, contender, settings));
    console.log(rowLine(rows.at(-1), workload.unit));
  }
  const verdicts = verdictsOf(workload, rows);
  for (const verdict of verdicts) console.log(`  => ${verdictLine(verdict)}`);
  return { ...described, rows, verdicts };
}

function save(path, text) {
  mkdirSync(dirname(inRepository(path)), { recursive: true });
  writeFileSync(inRepository(path), text);
  console.log(`Wrote ${path}`);
}

const { names, only, quick, 'no-build': skipBuild } = readArguments();
const isChosen = (...aliases) => names.length === 0 || aliases.some((name) => names.includes(name));

const chosen = workloads.filter(({ name }) => isChosen(name));
const hasInline = chosen.some(({ lineup }) => lineup[0].module === 'inline');
if (!skipBuild) buildApps(hasInline ? ['app', 'inline-app'] : ['app']);
// It imports the app, which has only now been built.
const { calibrate } = await import('./loads.js');
const settings = { quick, roundsPerMs: calibrate() };
const machine = { cores: CORES, cpu: cpus()[0]?.model, node: process.versions.node };
console.log(`${machine.cores} cores of ${machine.cpu}, Node ${machine.node}`);

const results = { machine, date: new Date().toISOString(), quick, workloads: [], health: [] };
for (const workload of chosen) {
  results.workloads.push(runWorkload(workload, only, settings));
}
for (const check of healthChecks.filter(({ name }) => isChosen(name, 'health'))) {
  if (results.health.length === 0) console.log('\nHealth');
  results.health.push(measureHealth(check, settings));
  console.log(healthLine(results.health.at(-1)));
}

if (isChosen('build') && !only) {
  console.log('\nBuild speed');
  await import('./build-speed.js');
}

console.log();
for (const { title, verdicts } of results.workloads) {
  for (const verdict of verdicts) console.log(`${title.padEnd(42)}${verdictLine(verdict)}`);
}

const rows = [...results.workloads.flatMap((workload) => workload.rows), ...results.health];
const failed = rows.some((row) => row.error);
const full = names.length === 0 && !only && !quick && !failed;
save(`${full ? 'bench' : '.cache/bench'}/results.json`, `${JSON.stringify(results, null, 2)}\n`);
save(`${full ? 'docs' : '.cache/bench'}/benchmark.svg`, drawChart(results));
process.exitCode = failed ? 1 : 0;
