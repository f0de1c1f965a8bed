// The figures that are kept: a file under results/ for each major version of Node.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { inRepository } from './build.js';
import { drawChart } from './chart.js';
import { fillPage } from './page.js';
import { healthChecks, workloads } from './workloads.js';

const PAGE = 'docs/benchmarks.md';

const read = (path) => readFileSync(inRepository(path), 'utf8');

export function save(path, text) {
  mkdirSync(dirname(inRepository(path)), { recursive: true });
  writeFileSync(inRepository(path), `${text.trimEnd()}\n`);
  console.log(`Wrote ${path}`);
}

/** The new figure of each thing that is measured, or else its old one. A failure leaves a gap. */
const merge = (measured, fresh, old = []) =>
  measured
    .flatMap(({ name }) => [...fresh, ...old].find((result) => result.name === name) ?? [])
    .filter(({ error }) => !error);

export async function keep(results) {
  const path = `bench/results/node-${parseInt(results.machine.node)}.json`;
  const old = existsSync(inRepository(path)) ? JSON.parse(read(path)) : {};
  const merged = {
    ...results,
    workloads: merge(workloads, results.workloads, old.workloads),
    health: merge(healthChecks, results.health, old.health),
  };
  const rounded = (_, value) => (typeof value === 'number' ? +value.toPrecision(5) : value);
  save(path, JSON.stringify(merged, rounded, 2));
  await publish();
}

/** Writes the page's tables from all the runs, and the chart from that of the newest Node. */
async function publish() {
  const files = readdirSync(inRepository('bench/results')).sort();
  const runs = files.map((file) => JSON.parse(read(`bench/results/${file}`)));
  const style = { ...(await resolveConfig(inRepository(PAGE))), parser: 'markdown' };
  save(PAGE, await format(fillPage(read(PAGE), runs), style));
  save('docs/benchmark.svg', drawChart(runs.at(-1)));
}
