// A pipeline beside stream.pipeline with piscina and tinypool, and beside chained $map, in one run:
// npm run bench:pipeline [-- --only PATTERN] [-- --memory]
import { execFile, spawnSync } from 'node:child_process';
import { loadavg } from 'node:os';
import { parseArgs, promisify } from 'node:util';
import { buildApps, inRepository } from './build.js';
import { machine } from './machine.js';
import { median } from './median.js';
import { CONTENDERS } from './pipeline/contenders.js';

const { memory, only, rounds } = parseArgs({
  options: {
    memory: { type: 'boolean' },
    only: { type: 'string', default: '' },
    rounds: { type: 'string', default: '3' },
  },
}).values;
/** By role, so that each run lasts about a second. */
const COUNTS = { peer: 20_000, serial: 10_000, batched: 500_000 };

async function measure({ name, role }) {
  const args = [inRepository('bench/pipeline/probe.js'), name, COUNTS[role] ?? 200_000];
  return Number((await promisify(execFile)(process.execPath, args)).stdout);
}

buildApps(['pipeline-app']);
console.log(`${machine}, load ${loadavg()[0].toFixed(1)}`);
if (memory) {
  const args = ['--expose-gc', inRepository('bench/pipeline/memory.js')];
  process.exit(spawnSync(process.execPath, args, { stdio: 'inherit' }).status);
}

const chosen = CONTENDERS.filter(({ name }) => new RegExp(only).test(name));
const rates = new Map(chosen.map((each) => [each, []]));
// In turns, so that a change in the machine's load falls on all of them.
for (let round = 0; round < Number(rounds); round++) {
  for (const each of chosen) rates.get(each).push(await measure(each));
}
const rateOf = (each) => Math.round(median(rates.get(each)));
const best = (role) => Math.max(...chosen.filter((each) => each.role === role).map(rateOf));

console.log(`Records per second through three stages, medians of ${rounds}`);
console.table(Object.fromEntries(chosen.map((each) => [each.name, rateOf(each)])));
for (const [role, rival] of [
  ['peer', 'the best of piscina and tinypool, with one record a call'],
  ['map', 'the better chained $map'],
]) {
  const ratio = best('pipeline') / best(role);
  if (ratio > 0 && Number.isFinite(ratio)) console.log(`${ratio.toFixed(2)} times ${rival}`);
}
