// A call through for(key), beside one to a member in hand, in one run: node bench/members.js
import { loadavg } from 'node:os';
import { buildApps } from './build.js';
import { machine } from './machine.js';
import { median } from './median.js';

const KEYS = Array.from({ length: 1000 }, (_, index) => `user:${index}`);
const ROUNDS = 9;
const TARGET = 1.5;
const LOADS = [
  { isolation: 'inline', inFlight: 1, count: 200_000 },
  { isolation: 'inline', inFlight: 1000, count: 200_000 },
  { isolation: 'thread', inFlight: 1000, count: 50_000 },
];

/** Nanoseconds for each call. */
async function time(call, { inFlight, count }) {
  let next = 0;
  const caller = async () => {
    while (next < count) await call(next++ % KEYS.length);
  };
  const start = performance.now();
  await Promise.all(Array.from({ length: inFlight }, caller));
  return ((performance.now() - start) * 1e6) / count;
}

async function measure(createApp, load) {
  const app = createApp({ factories: { counters: { isolation: load.isolation } } });
  const { counters } = app.clients;
  const members = await Promise.all(KEYS.map(() => counters.start('in hand')));
  const calls = [
    (index) => members[index].add(1),
    (index) => counters.for(KEYS[index]).add(1),
    (index) => counters.for(KEYS[index], { index }).add(1),
  ];
  const times = calls.map(() => []);
  // In turns, so that a change in the machine's load falls on all of them. The first round warms up.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, call] of calls.entries()) times[index].push(await time(call, load));
  }
  await app.stop();
  return times.map((samples) => median(samples.slice(1)));
}

buildApps(['members-app']);
const { createApp } = await import('./members-app/dist/generated/pools/index.js');
console.log(`${machine}, load ${loadavg()[0].toFixed(1)}`);
console.log(`Over ${KEYS.length} members, medians of ${ROUNDS}; target: at most ${TARGET} times`);
const table = {};
for (const load of LOADS) {
  const [inHand, byKey, withArgs] = await measure(createApp, load);
  table[`${load.isolation}, ${load.inFlight} in flight`] = {
    'in hand, ns': Math.round(inHand),
    'for(key), times': Number((byKey / inHand).toFixed(2)),
    'for(key, args), times': Number((withArgs / inHand).toFixed(2)),
  };
}
console.table(table);
