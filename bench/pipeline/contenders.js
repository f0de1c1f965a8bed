// Each contender has two threads. `open(count)` gives a `run` that takes that many records through
// the three stages, and resolves to how many came out.
import { Readable, Transform, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

const app = (path) => new URL(`../pipeline-app/dist/${path}.js`, import.meta.url).href;
const STAGES = ['parse', 'price', 'format'];

async function sourceOf(isBatched) {
  const { lines, batches, BATCH } = await import(app('feed'));
  if (!isBatched) return { read: lines, names: STAGES, size: 1 };
  return { read: batches, names: STAGES.map((name) => `${name}All`), size: BATCH };
}

const ownPipeline = (options, isBatched) => async (count) => {
  const { createApp } = await import(app('generated/pools/index'));
  const { size } = await sourceOf(isBatched);
  const name = isBatched ? 'batched' : 'single';
  const { clients } = createApp({ pipelines: { [name]: { args: count, ...options } } });
  return async () => (await clients[name].$run()).done * size;
};

const chainedMap = (options) => async (count) => {
  const { $map } = (await import(app('generated/pools/index'))).records;
  const { read } = await sourceOf(false);
  return async () => {
    const results = STAGES.reduce((from, name) => $map[name](from, options), read(count));
    let done = 0;
    for await (const line of results) if (line) done++;
    return done;
  };
};

/** Keeps `width` calls under way, and like a pipeline keeps no order. */
function concurrently(call, width) {
  let running = 0;
  let resume;
  return new Transform({
    objectMode: true,
    highWaterMark: width,
    transform(value, _, next) {
      call(value).then((result) => {
        this.push(result);
        running--;
        const waiting = resume;
        resume = undefined;
        waiting?.();
      }, this.destroy.bind(this));
      if (++running < width) next();
      else resume = next;
    },
    flush(done) {
      const check = () => (running === 0 ? done() : (resume = check));
      check();
    },
  });
}

const peer = (library, options, isBatched) => async (count) => {
  const { default: Pool } = await import(library);
  const pool = new Pool({ filename: app('stages'), minThreads: 2, maxThreads: 2, ...options });
  const { read, names, size } = await sourceOf(isBatched);
  return async () => {
    let done = 0;
    const write = (_value, _, next) => ((done += size), next());
    const stages = names.map((name) => concurrently((value) => pool.run(value, { name }), 333));
    await pipeline(
      Readable.from(read(count)),
      ...stages,
      new Writable({ objectMode: true, write }),
    );
    return done;
  };
};

function peers(library, noAtomics) {
  const settings = [1, 32, 512].flatMap((depth) => [
    [`${depth} per worker`, { concurrentTasksPerWorker: depth }],
    [`${depth} per worker, no atomics`, { concurrentTasksPerWorker: depth, ...noAtomics }],
  ]);
  return [
    ...settings.map(([label, options]) => ['peer', `${library}, ${label}`, peer(library, options)]),
    [
      'batched',
      `${library}, 100 records a call`,
      peer(library, { concurrentTasksPerWorker: 32 }, true),
    ],
  ];
}

export const CONTENDERS = [
  ['pipeline', 'pipeline', ownPipeline({})],
  ['variant', 'pipeline, ack: in-order', ownPipeline({ ack: 'in-order' })],
  ['variant', 'pipeline, source on a thread', ownPipeline({ isolation: 'thread' })],
  [
    'serial',
    'pipeline, on a thread and in-order',
    ownPipeline({ isolation: 'thread', ack: 'in-order' }),
  ],
  ['batched', 'pipeline, 100 records an item', ownPipeline({}, true)],
  ['map', 'chained $map', chainedMap()],
  ['map', 'chained $map, unordered', chainedMap({ ordered: false })],
  ...peers('piscina', { atomics: 'disabled' }),
  ...peers('tinypool', { useAtomics: false }),
].map(([role, name, open]) => ({ role, name, open }));
