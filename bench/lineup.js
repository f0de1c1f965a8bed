// Who runs each workload, and with which settings. `module` is a file under contenders/.

const entry = (role, library, settings, options = {}, module = library) => ({
  role,
  library,
  settings,
  options,
  module,
});
const peer = (...rest) => entry('peer', ...rest);

export const poolgen = (settings = 'default', options) =>
  entry('poolgen', 'poolgen', settings, options);

const piscina = peer('piscina', 'default');
const tinypool = peer('tinypool', 'default');
const poolifier = peer('poolifier', 'default');
const workerpool = peer('workerpool', 'default');

export const defaultPeers = [piscina, tinypool, poolifier, workerpool];

/** Each peer at its defaults, and tuned to hand a worker `depth` tasks at once. */
export function threadPeers(depth) {
  const deep = { concurrentTasksPerWorker: depth };
  const queue = { enableTasksQueue: true, tasksQueueOptions: { concurrency: depth } };
  return [
    piscina,
    peer('piscina', `${depth} per worker`, deep),
    peer('piscina', `${depth} per worker, no atomics`, { ...deep, atomics: 'disabled' }),
    tinypool,
    peer('tinypool', `${depth} per worker`, deep),
    peer('tinypool', `${depth} per worker, no atomics`, { ...deep, useAtomics: false }),
    poolifier,
    peer('poolifier', 'round robin', { workerChoiceStrategy: 'ROUND_ROBIN' }),
    peer('poolifier', `task queue, ${depth} per worker`, queue),
    // It has no setting that bears on a warm pool's speed.
    workerpool,
  ];
}

const processes = { runtime: 'child_process' };

export const processPeers = [
  peer('tinypool', 'processes', processes),
  peer('tinypool', 'processes, 64 per worker', { ...processes, concurrentTasksPerWorker: 64 }),
  peer('workerpool', 'processes', { workerType: 'process' }),
];

/** Where a call takes many milliseconds, all that a setting can do is have the next one waiting. */
export const largePeers = [
  ...defaultPeers,
  peer('tinypool', '2 per worker, no atomics', { concurrentTasksPerWorker: 2, useAtomics: false }),
];

/** The same peers, handed JSON text in place of the value. */
export const textPeers = largePeers
  .filter(({ library }) => library !== 'workerpool')
  .map((plain) => ({ ...plain, role: 'text', settings: `${plain.settings}, JSON text` }));

export const inlinePoolgen = (kind) => entry('poolgen', 'poolgen', kind, { kind }, 'inline');
export const inlinePeer = (kind, settings = 'default') => peer(kind, settings, { kind }, 'inline');
