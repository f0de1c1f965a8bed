import { availableParallelism } from 'node:os';
import { defaultPeers, inlinePeer, inlinePoolgen, largePeers, poolgen } from './lineup.js';
import { processPeers, textPeers, threadPeers } from './lineup.js';

export const CORES = availableParallelism();

/**
 * `load` names an entry of loads.js, or of real-loads.js if `isReal`. A round lasts `ms`, or for a
 * number of `calls`. A target is how many times better poolgen should do: see `verdictsOf`.
 */
function workload(name, title, times, lineup, more) {
  const targets = Array.isArray(times) ? times : [{ times }];
  const defaults = { load: name, unit: 'calls/s', size: CORES, inFlight: 1000, ms: 300, rounds: 7 };
  return { name, title, targets, lineup, ...defaults, ...more };
}

const against = (depth) => [poolgen(), ...threadPeers(depth)];

const large = { isReal: true, isLarge: true, inFlight: 2 * CORES, ms: 500 };
const withText = [poolgen(), ...largePeers, ...textPeers];
const textTargets = [{ times: 1.5 }, { against: 'text', times: 1 }];
const rendering = { load: 'markdown', isReal: true, ms: 500 };
const serving = { ...rendering, isServed: true, unit: 'requests/s', inFlight: 64 };

const realWork = [
  workload('markdown', 'Short Markdown through marked', 1.3, against(64), rendering),
  workload(
    'http',
    'HTTP server that renders Markdown',
    [{ times: 1.1 }, { of: 'p99', times: 1 }],
    against(64),
    serving,
  ),
  workload('tree', 'Syntax tree of 250 kB, from acorn', 1.3, [poolgen(), ...largePeers], large),
  workload('rows-out', '50,000 rows as a result', textTargets, withText, {
    ...large,
    load: 'rowsOut',
  }),
  workload('rows-in', '50,000 rows as an argument', textTargets, withText, {
    ...large,
    load: 'rowsIn',
  }),
  workload('lock', 'package-lock.json, there and back', textTargets, withText, {
    ...large,
    ms: 300,
  }),
];

function copying(kB) {
  const size = kB < 1024 ? `${kB} kB` : `${kB / 1024} MB`;
  const name = `copied-${size.replace(' ', '').toLowerCase()}`;
  const more = { load: 'copied', bytes: kB * 1024, inFlight: 8 * CORES, ms: 250 };
  const huge = kB > 1024 && { isLarge: true, inFlight: 2 * CORES };
  return workload(name, `${size} of bytes, copied`, 1, against(8), { ...more, ...huge });
}

const moving = { bytes: 1024 * 1024, inFlight: 8 * CORES };

const bulk = [
  ...[4, 16, 64, 256, 1024, 4096, 16_384].map(copying),
  workload('moved', '1 MB of bytes, transferred', 0.9, against(8), moving),
  workload('strings', '64 kB of text', 1, against(8), { inFlight: 32 * CORES, ms: 250 }),
];

// The peers have neither option, so they run as they do without.
const guarded = poolgen('retry and timeout', { retry: { attempts: 3 }, timeout: '30s' });
const isolated = [poolgen('processes', { isolation: 'process' }), ...processPeers];
const alone = { load: 'tiny', inFlight: 1 };
const paced = { ...alone, isPaced: true, unit: 'µs of CPU', ms: 400 };

const overhead = [
  workload('tiny', 'Tiny calls', 30, [...against(64), guarded]),
  workload('records', 'Records', 9, against(64)),
  workload('unknown', 'Records typed as unknown', 1, against(64)),
  workload('latency', 'One call at a time', 5, against(64), { ...alone, unit: 'µs', ms: 200 }),
  workload('paced', 'One call each millisecond', 1, against(64), paced),
  workload('process', 'Tiny calls to processes', 3, isolated, { load: 'tiny' }),
  workload('cpu', '1 ms CPU jobs', 0.98, against(2), { calls: 300 * CORES }),
  workload('mixed', '1 ms jobs, and 1 in 100 of 50 ms', 0.98, against(2), {
    calls: 200 * CORES,
    rounds: 3,
  }),
  workload('cold', 'First result of a cold app', 1, [poolgen(), ...defaultPeers], {
    unit: 'ms',
    rounds: 9,
  }),
];

const limiters = [
  inlinePoolgen('tasker'),
  inlinePoolgen('pool'),
  inlinePeer('fastq'),
  inlinePeer('p-limit'),
];
const limiterTargets = [
  { against: 'fastq', times: 0.8 },
  { against: 'p-limit', times: 1.5 },
];
const batchers = [inlinePoolgen('batcher'), inlinePeer('dataloader', 'no cache')];

const inline = [
  workload('inline', 'Limiting async calls', limiterTargets, limiters, { load: 'tiny', size: 8 }),
  workload('batcher', 'Batching async calls', 0.6, batchers, { load: 'batched' }),
];

/** Each group is a table of docs/benchmarks.md. */
export const workloads = Object.entries({ realWork, bulk, overhead, inline }).flatMap(
  ([group, members]) => members.map((member) => ({ ...member, group })),
);

/** Figures of poolgen alone. `name` is a check in probes/health.js. */
export const healthChecks = [
  { name: 'loopDelay', title: 'Event-loop delay under full load, p99', unit: 'ms', atMost: 10 },
  { name: 'idleCpu', title: 'CPU used when idle', unit: '% of a core', atMost: 0.1 },
  { name: 'memoryGrowth', title: 'Memory growth over 50 million calls', unit: 'MB', atMost: 10 },
  {
    name: 'hibernateFull',
    title: 'Hibernation gives back, workers with data',
    unit: '%',
    atLeast: 90,
  },
  {
    name: 'hibernateEmpty',
    title: 'Hibernation gives back, empty workers',
    unit: '%',
    atLeast: 90,
  },
  {
    name: 'queueCost',
    title: 'Cost per job, 1,000,000 queued over 100,000',
    unit: 'times',
    atMost: 1.2,
  },
];
