// Each contender calls and serves in one process, and adds two numbers per job.
import bullmq from 'bullmq';

const PLAIN_CONCURRENCY = 100;

async function plainBullMq(url, { bulk, replies }) {
  const isRedis = url.startsWith('redis');
  const backend = isRedis ? undefined : bullmq.createPostgresBackend;
  const connection = isRedis ? { url } : { connectionString: url, migrate: true };
  const name = `plain-${process.pid}`;
  // waitUntilFinished fails for a job that has been removed, so those with replies stay a while.
  const hearsEvents = replies && isRedis;
  const options = { removeOnComplete: hearsEvents ? 10_000 : true };
  const queue = new bullmq.Queue(name, { connection, defaultJobOptions: options }, backend);
  await queue.waitUntilReady();
  const add = async ({ data }) => data.a + data.b;
  const settings = { connection, concurrency: PLAIN_CONCURRENCY };
  const worker = new bullmq.Worker(name, add, settings, backend);
  const events = hearsEvents && new bullmq.QueueEvents(name, { connection }, backend);
  await Promise.all([worker.waitUntilReady(), events && events.waitUntilReady()]);
  queue.setMaxListeners(0);

  let unfinished = 0;
  let onIdle;
  worker.on('completed', () => --unfinished === 0 && onIdle?.());
  const store = bulk ? inBulk(queue) : (data) => queue.add('add', data);
  const cast = (a, b) => (unfinished++, store({ a, b }));
  // On PostgreSQL, waitUntilFinished misses some completions under load, and then never ends. The
  // worker's own event stands in for it, which spares BullMQ the whole cost of a reply.
  const waiting = new Map();
  if (replies && !isRedis) worker.on('completed', ({ data }, sum) => waiting.get(data.a)?.(sum));
  const callHere = (a, b) =>
    new Promise((resolve, reject) => {
      waiting.set(a, resolve);
      cast(a, b).catch(reject);
    });
  return {
    cast,
    call: isRedis ? async (a, b) => (await cast(a, b)).waitUntilFinished(events) : callHere,
    idle: () => unfinished > 0 && new Promise((resolve) => (onIdle = resolve)),
    pause: () => queue.pause(),
    resume: () => queue.resume(),
    waiting: () => queue.getWaitingCount(),
  };
}

/** What a careful user of BullMQ would write: one addBulk for the jobs of a tick. */
function inBulk(queue) {
  const jobs = [];
  let added;
  return async (data) => {
    const index = jobs.push({ name: 'add', data }) - 1;
    if (index === 0) {
      added = new Promise(process.nextTick).then(() => queue.addBulk(jobs.splice(0)));
    }
    return (await added)[index];
  };
}

async function serve(url, overrides) {
  const { createApp } = await import('../engine-app/dist/generated/pools/index.js');
  const app = createApp({
    engine: { url, prefix: `bench-${process.pid}` },
    ...overrides,
  });
  await app.start({ serve: true });
  return app.clients;
}

async function poolgen(url, pack) {
  const { jobs } = await serve(url, { pools: { jobs: { pack } } });
  return { cast: jobs.$cast.add, call: (a, b) => jobs.add(a, b), idle: () => jobs.$idle() };
}

/** Its calls take a key, which the others do without. The members run inline, as by default. */
async function members(url) {
  const { counters } = await serve(url);
  return {
    cast: (a, b, key) => counters.for(key).$cast.add(a, b),
    call: (a, b, key) => counters.for(key).add(a, b),
    idle: () => counters.$idle(),
    pause: () => counters.$pause(),
    resume: () => counters.$resume(),
    waiting: async () => (await counters.$counts()).queued,
  };
}

export const CONTENDERS = {
  'BullMQ, add': (url, replies) => plainBullMq(url, { replies }),
  'BullMQ, addBulk': (url, replies) => plainBullMq(url, { replies, bulk: true }),
  poolgen: (url) => poolgen(url, false),
  'poolgen, pack': (url) => poolgen(url, true),
  members,
};
