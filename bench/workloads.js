import { availableParallelism } from 'node:os';
import { barePostMessage, bareRing, defaultPeers, inlinePeer, inlinePoolgen } from './lineup.js';
import { poolgen, processPeers, threadPeers } from './lineup.js';

export const CORES = availableParallelism();

/**
 * `load` names an entry of loads.js. `calls` fixes the length of a round, which otherwise lasts a
 * set time. A target is how many times better poolgen should do than the best of the peers, or
 * than the one named by `against`.
 */
function workload(name, title, times, lineup, more) {
  const targets = Array.isArray(times) ? times : [{ times }];
  const defaults = { load: name, unit: 'calls/s', size: CORES, inFlight: 1000 };
  return { name, title, targets, lineup, ...defaults, ...more };
}

const small = [poolgen(), ...threadPeers(64), barePostMessage, bareRing];
const large = [poolgen(), ...threadPeers(8), barePostMessage];
const slow = [poolgen(), ...threadPeers(2)];
const crowded = [poolgen(), ...threadPeers(64)];
const crowd = { size: CORES * 4 };
// The peers have neither option, so they run as they do without.
const guards = { retry: { attempts: 3 }, timeout: '30s' };
const guarded = [poolgen('retry and timeout', guards), ...threadPeers(64)];
const isolated = [poolgen('processes', { isolation: 'process' }), ...processPeers];

const limiters = [inlinePeer('fastq'), inlinePeer('p-limit')];
const limiting = { load: 'tiny', size: 8 };
const limiterTargets = [
  { against: 'fastq', times: 0.8 },
  { against: 'p-limit', times: 1.5 },
];

export const workloads = [
  workload('tiny', 'Tiny calls', 20, small),
  workload('records', 'Records', 8, small),
  workload('latency', 'One call at a time', 5, small, { load: 'tiny', unit: 'µs', inFlight: 1 }),
  workload('cpu', '1 ms CPU jobs', 0.98, slow, { calls: 500 * CORES }),
  workload('mixed', 'Mixed lengths, 1 in 100 of 50 ms', 0.98, slow, { calls: 400 * CORES }),
  workload('strings', '64 kB strings, there and back', 1, large, { inFlight: 32 * CORES }),
  workload('copied', '1 MB buffers, copied there and back', 1, large, { inFlight: 8 * CORES }),
  workload('moved', '1 MB buffers, transferred there and back', 1, large, { inFlight: 8 * CORES }),
  workload('unknown', 'Records typed as unknown', 1, small),
  workload('tiny-guarded', 'Tiny calls with retry and timeout', 20, guarded, { load: 'tiny' }),
  workload('records-guarded', 'Records with retry and timeout', 8, guarded, { load: 'records' }),
  workload('tiny-crowded', 'Tiny calls, 4 workers a core', 20, crowded, { ...crowd, load: 'tiny' }),
  workload('records-crowded', 'Records, 4 workers a core', 8, crowded, {
    ...crowd,
    load: 'records',
  }),
  workload('process', 'Tiny calls to processes', 3, isolated, { load: 'tiny' }),
  workload(
    'cold',
    'First result of a cold app',
    [{ against: 'piscina', times: 1 }],
    [poolgen(), ...defaultPeers],
    { unit: 'ms' },
  ),
  workload('tasker', 'Tasker', limiterTargets, [inlinePoolgen('tasker'), ...limiters], limiting),
  workload('inline', 'Inline pool', limiterTargets, [inlinePoolgen('pool'), ...limiters], limiting),
  workload(
    'batcher',
    'Batcher',
    0.6,
    [inlinePoolgen('batcher'), inlinePeer('dataloader', 'no cache')],
    { load: 'batched' },
  ),
];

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
