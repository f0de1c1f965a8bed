// poolgen beside plain BullMQ, on one server in one run: npm run bench:engine [-- --postgres]
import { execFile } from 'node:child_process';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { parseArgs, promisify } from 'node:util';
import { startPostgres, startRedis } from '../test/support/servers.js';
import { buildApps, inRepository } from './build.js';
import { CONTENDERS } from './engine/contenders.js';
import { median } from './median.js';

const { postgres, rounds } = parseArgs({
  options: { postgres: { type: 'boolean' }, rounds: { type: 'string', default: '3' } },
}).values;
const count = postgres ? 4000 : 30_000;
const LOADS = {
  'fire-and-forget': { replies: false, inFlight: 1000, count },
  'with replies': { replies: true, inFlight: 1000, count },
  'one call at a time': { replies: true, inFlight: 1, count: count / 20 },
};

async function measure(url, name, load) {
  // More calls, so that the run lasts about as long as the others'.
  const count = load.count * (name.endsWith('pack') && load.inFlight > 1 ? 10 : 1);
  const args = [inRepository('bench/engine/probe.js'), JSON.stringify({ name, ...load, count })];
  const env = { ...process.env, POOLGEN_ENGINE: url };
  return Number((await promisify(execFile)(process.execPath, args, { env })).stdout);
}

buildApps(['engine-app']);
const machine = `${availableParallelism()} cores (${cpus()[0].model}), Node ${process.version}`;
console.log(`${postgres ? 'PostgreSQL' : 'Redis'}, ${machine}, load ${loadavg()[0].toFixed(1)}`);
console.log(`Jobs per second, medians of ${rounds}`);
const server = await (postgres ? startPostgres() : startRedis({ persistent: false }));
const names = Object.keys(CONTENDERS);
const table = {};
try {
  for (const [title, load] of Object.entries(LOADS)) {
    const rates = names.map(() => []);
    // In turns, so that a change in the machine's load falls on all of them.
    for (let round = 0; round < Number(rounds); round++) {
      for (const [i, name] of names.entries()) rates[i].push(await measure(server.url, name, load));
    }
    const medians = rates.map(median);
    const [plain, , own, packed] = medians;
    table[title] = {
      ...Object.fromEntries(medians.map((rate, i) => [names[i], Math.round(rate)])),
      'times add': Number((own / plain).toFixed(2)),
      'packed, times add': Number((packed / plain).toFixed(2)),
    };
  }
} finally {
  await server.remove();
}
console.table(table);
