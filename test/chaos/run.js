// node test/chaos/run.js [--calls N] [--deaths N] [--seed N]
// The seed fixes every choice of call and fault. How they interleave is up to the machine.
import { randomInt } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { compileProject, root } from '../support/fixture.js';
import { Book } from './book.js';
import { Dice } from './dice.js';
import { Fleet } from './fleet.js';
import { Stalls } from './stalls.js';
import { createTargets } from './targets.js';
import { drive } from './traffic.js';

const STUCK_MS = 60_000;

const defaults = { calls: 1_000_000, deaths: 1000, seed: randomInt(2 ** 31) };
const { values } = parseArgs({
  options: Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }])),
});
const [calls, deaths, seed] = Object.keys(defaults).map(
  (name) => +(values[name] ?? defaults[name]),
);
if (![calls, deaths, seed].every((value) => Number.isInteger(value) && value > 0)) {
  throw new Error('--calls, --deaths and --seed take whole numbers above 0');
}
console.log(`seed ${seed}`);

const scratch = mkdtempSync(join(tmpdir(), 'poolgen-chaos-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
process.env.CHAOS_LOG = join(scratch, 'starts');
const folder = await compileProject(join(root, 'test/chaos/project'));
const load = (path) => import(pathToFileURL(join(folder, 'out', path)).href);
const { createApp } = await load('generated/pools/index.js');
const { perform } = await load('subjects.js');

const fleet = new Fleet();
const book = new Book(calls);
const events = { retry: 0, hibernate: 0, ready: 0 };

// Node opens some descriptors and threads on first use, and keeps them.
const rehearsal = createApp();
await rehearsal.clients.keyedProcesses.countRuns();
await rehearsal.stop();
await sleep(100);
const before = fleet.holdings();
const began = performance.now();

const app = createApp();
for (const name of Object.keys(events)) app.on(name, () => events[name]++);
app.on('gaveUp', ({ name, error }) => book.violations.push(`${name} gave up: ${error.message}`));
app.on('failed', ({ method, args, error }) => method === 'run' && book.fail(args[0], error));
const watch = watchForStandstill();
await app.start();
const targets = await createTargets(app, perform);

// With a margin, since a deadly call may be aborted before it starts.
const risk = (1.2 * deaths + 25) / calls;
let firstId = 0;
const traffic = targets.map((target) => {
  const count = target === targets.at(-1) ? calls - firstId : Math.floor(calls * target.share);
  const plan = { firstId, count, dice: new Dice(seed, target.name), risk };
  firstId += count;
  return drive(target, { ...plan, book, fleet });
});
const stalls = new Stalls(app.clients.witness, new Dice(seed, 'stalls'), book);
await Promise.all([...traffic, stalls.until(Promise.allSettled(traffic))]);
await app.clients.sleeper.$idle();
book.checkCounters(targets.find(({ name }) => name === 'sleeper'));
const remembered = await app.clients.sleeper.countRuns();
await app.stop();
clearInterval(watch);
const seconds = Math.round((performance.now() - began) / 1000);

book.readLog(new Int32Array(new Uint8Array(readFileSync(process.env.CHAOS_LOG)).buffer));
book.checkCalls();
for (const target of targets) if (!target.calm) book.checkCounters(target);
for (const name of ['helpers', 'helperBatches', 'errands']) {
  book.checkBalance(name, app.clients[name].$stats());
}
book.expect(stalls.witnessed > 0, () => 'No job was seen to end while the app was blocked');
const ran = book.calls.reduce((sum, { target, runs }) => sum + (target.calm ? runs : 0), 0);
book.expect(remembered === ran, () => `The sleeper remembers ${remembered} of its ${ran} runs`);
book.expect(book.unlogged <= events.ready, () => `${book.unlogged} attempts never started`);
book.expect(fleet.deaths >= deaths, () => `Only ${fleet.deaths} workers died`);
const left = await leftovers();
book.expect(left.length === 0, () => `Left behind: ${left.join(', ')}`);

const { exits, sigkills, terminations } = fleet;
console.log(`${book.answered} calls in ${seconds} s:`, book.outcomes);
console.log(`${fleet.deaths} worker deaths:`, { exits, sigkills, terminations });
console.log({ ...events, ticks: book.ticks, faults: book.faults, unlogged: book.unlogged });
console.log(`${book.nested} nested calls`);
console.log(
  `${stalls.count} stalls of the app's thread, for ${Math.round(stalls.blockedMs)} ms in all,`,
  `${stalls.witnessed} of them past the deadline of a job that had ended`,
);
console.log(`${fleet.holdings().moduleFiles} module files left open by Node`);
for (const violation of book.violations.slice(0, 20)) console.log(violation);
console.log(`${book.violations.length} violations`);
process.exitCode = book.violations.length === 0 ? 0 : 1;

function watchForStandstill() {
  let answered = -1;
  return setInterval(() => {
    if (book.answered > answered) return void (answered = book.answered);
    console.log(`No call has settled for ${STUCK_MS} ms, after ${answered}.`);
    console.dir(app.stats(), { depth: 4 });
    process.exit(1);
  }, STUCK_MS);
}

/** Closing takes Node a few turns of its event loop. */
async function leftovers() {
  // Node itself can leave a module's file open when a thread is terminated while loading it.
  const allowed = { ...before, moduleFiles: fleet.terminations };
  for (let tries = 100; ; tries--) {
    await sleep(50);
    const more = Object.entries(fleet.holdings()).filter(([kind, count]) => count > allowed[kind]);
    if (more.length === 0 || tries === 0)
      return more.map(([kind, n]) => `${n - before[kind]} ${kind}`);
  }
}
