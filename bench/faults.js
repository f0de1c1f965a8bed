// Three nodes, some of them killed, and a server that crashes midway: npm run faults [-- --postgres]
// It fails unless every accepted job has run and every call has settled.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { startPostgres, startRedis } from '../test/support/servers.js';
import { buildApps, inRepository } from './build.js';

const { postgres, jobs: given } = parseArgs({
  options: { postgres: { type: 'boolean' }, jobs: { type: 'string', default: '50000' } },
}).values;
const JOBS = Number(given);
const IN_FLIGHT = 1000;
const GIVE_UP_MS = 900_000;

buildApps(['engine-app']);
const server = await (postgres ? startPostgres : startRedis)({ durable: true });
const folder = mkdtempSync(join(tmpdir(), 'poolgen-faults-'));
const log = join(folder, 'runs');
writeFileSync(log, '');
Object.assign(process.env, { POOLGEN_ENGINE: server.url, ENGINE_LOCK: '5s', RUN_LOG: log });

const serve = inRepository('bench/engine-app/dist/generated/pools/serve.js');
const startNode = () => spawn(process.execPath, [serve], { stdio: 'inherit' });
const nodes = [startNode(), startNode(), startNode()];
process.on('exit', () => {
  for (const node of nodes) node.kill('SIGKILL');
  rmSync(folder, { recursive: true, force: true });
});
setTimeout(() => {
  console.error('FAILED: some calls never settled, or some jobs never ended');
  process.exit(1);
}, GIVE_UP_MS).unref();

async function killNode(index) {
  nodes[index].kill('SIGKILL');
  await once(nodes[index], 'exit');
  nodes[index] = startNode();
}

/** By the share of the jobs that has been sent. */
const faults = new Map(
  [
    [0.15, 'SIGKILL of node 0', () => killNode(0)],
    [0.3, 'SIGKILL of node 1', () => killNode(1)],
    [0.5, 'crash and restart of the server', () => server.restart({ crash: true })],
    [0.7, 'SIGKILL of node 2', () => killNode(2)],
    [0.85, 'SIGKILL of all three nodes', () => Promise.all([0, 1, 2].map(killNode))],
  ].map(([share, ...fault]) => [Math.floor(share * JOBS), fault]),
);

const { app, jobs } = await import('./engine-app/dist/generated/pools/index.js');
await app.start();
const began = performance.now();
const accepted = [];
const rejections = {};
let wrongResults = 0;
let sent = 0;
let lastFault = Promise.resolve();

/** Even numbers are calls, and odd ones are casts. */
async function send(number) {
  try {
    if (number % 2) await jobs.$cast.record(number);
    else if ((await jobs.record(number)) !== -number) wrongResults++;
    accepted.push(number);
  } catch (error) {
    rejections[error.code] = (rejections[error.code] ?? 0) + 1;
  }
}

async function lane() {
  while (sent < JOBS) {
    const number = sent++;
    const [title, fault] = faults.get(number) ?? [];
    if (fault) {
      console.log(`after ${number} jobs: ${title}`);
      lastFault = lastFault.then(fault);
    }
    await send(number);
  }
}

await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
await lastFault;
await jobs.$idle();
const seconds = Math.round((performance.now() - began) / 1000);
const { failed } = await jobs.$counts();
await app.stop();
for (const node of nodes) node.kill('SIGKILL');
await server.remove();

const runs = readFileSync(log, 'utf8').split('\n').filter(Boolean).map(Number);
const ran = new Set(runs);
const lost = accepted.filter((number) => !ran.has(number)).length;
const duplicates = runs.length - ran.size;
console.log({
  accepted: accepted.length,
  rejections,
  lost,
  failed,
  wrongResults,
  duplicates,
  seconds,
});
process.exitCode = lost + failed + wrongResults === 0 && accepted.length > 0 ? 0 : 1;
