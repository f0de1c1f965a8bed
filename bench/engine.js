// poolgen beside plain BullMQ, on one server in one run: npm run bench:engine [-- --postgres]
// --members runs only the rows of named members. --calls, --backlog and --idle set their sizes.
import { execFile } from 'node:child_process';
import { loadavg } from 'node:os';
import { parseArgs, promisify } from 'node:util';
import { startPostgres, startRedis } from '../test/support/servers.js';
import { buildApps, inRepository } from './build.js';
import { machine } from './machine.js';
import { median } from './median.js';

const { postgres, members, ...sizes } = parseArgs({
  options: {
    postgres: { type: 'boolean' },
    members: { type: 'boolean' },
    rounds: { type: 'string', default: '3' },
    calls: { type: 'string' },
    backlog: { type: 'string', default: '100000' },
    idle: { type: 'string', default: '50000' },
  },
}).values;
sizes.calls ??= postgres ? '4000' : '30000';
const [rounds, count, backlog, idle] = ['rounds', 'calls', 'backlog', 'idle'].map((name) => {
  if (/^[1-9]\d*$/.test(sizes[name])) return Number(sizes[name]);
  console.error(`--${name} must be a whole number above 0`);
  process.exit(2);
});

const PLAIN = ['BullMQ, add', 'BullMQ, addBulk'];
const WITH_REPLIES = { replies: true, inFlight: 1000, count };
const JOB_LOADS = {
  'fire-and-forget': { ...WITH_REPLIES, replies: false },
  'with replies': WITH_REPLIES,
  'one call at a time': { replies: true, inFlight: 1, count: count / 20 },
};
const MEMBER_LOADS = {
  // As many keys as calls in flight, so no two calls of a member are ever stored together.
  '1,000 keys, one call each at a time': { ...WITH_REPLIES, keys: 1000 },
  'one hot key': { ...WITH_REPLIES, keys: 1 },
};

async function withServer(act) {
  const server = await (postgres ? startPostgres() : startRedis({ persistent: false }));
  return act(server.url).finally(() => server.remove());
}

async function probe(script, url, task, flags = []) {
  const args = [...flags, inRepository(`bench/engine/${script}`), JSON.stringify(task)];
  const env = { ...process.env, POOLGEN_ENGINE: url };
  return JSON.parse((await promisify(execFile)(process.execPath, args, { env })).stdout);
}

/** `ratios` names the columns that compare a contender with BullMQ's `add`. */
async function rates(url, loads, ratios) {
  const names = [...PLAIN, ...Object.values(ratios)];
  const table = {};
  for (const [title, load] of Object.entries(loads)) {
    const runs = Object.fromEntries(names.map((name) => [name, []]));
    // In turns, so that a change in the machine's load falls on all of them.
    for (let round = 0; round < rounds; round++) {
      for (const name of names) {
        // More calls, so that the run lasts about as long as the others'.
        const isQuick = name.endsWith('pack') || (name === 'members' && load.keys === 1);
        const count = load.count * (isQuick && load.inFlight > 1 ? 10 : 1);
        runs[name].push(await probe('probe.js', url, { name, ...load, count }));
      }
    }
    const row = (table[title] = {});
    for (const name of names) row[name] = Math.round(median(runs[name]));
    for (const [column, name] of Object.entries(ratios)) {
      row[column] = Number((median(runs[name]) / median(runs[PLAIN[0]])).toFixed(2));
    }
  }
  return table;
}

buildApps(['engine-app']);
console.log(`${postgres ? 'PostgreSQL' : 'Redis'}, ${machine}, load ${loadavg()[0].toFixed(1)}`);

if (!members) {
  console.log(`Jobs per second, medians of ${rounds}`);
  const ratios = { 'times add': 'poolgen', 'packed, times add': 'poolgen, pack' };
  console.table(await withServer((url) => rates(url, JOB_LOADS, ratios)));
}

console.log(`Calls per second to named members, with replies, medians of ${rounds}`);
console.table(await withServer((url) => rates(url, MEMBER_LOADS, { 'times add': 'members' })));

console.log(`Calls to other keys, behind a backlog of ${backlog} on one`);
const waits = {};
for (const name of [PLAIN[1], 'members']) {
  waits[name] = await withServer((url) => probe('backlog.js', url, { name, backlog }));
}
console.table(waits);

console.log(`What ${idle} idle members cost`);
console.table(await withServer((url) => probe('idle.js', url, { idle }, ['--expose-gc'])));
