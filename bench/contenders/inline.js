// Libraries that run on the caller's own thread. Each is loaded only when it is measured.
const add = async (a, b) => a + b;

async function inlineApp(overrides) {
  const { createApp } = await import('../inline-app/dist/generated/pools/index.js');
  return createApp(overrides);
}

const clients = {
  async tasker(limit) {
    const tasker = (await import('poolgen')).createTasker({ limit });
    return { add: (a, b) => tasker.run(() => add(a, b)) };
  },
  async pool(size) {
    return (await inlineApp({ pools: { adder: { size } } })).clients.adder;
  },
  async batcher() {
    return (await inlineApp()).clients.doubler;
  },
  async fastq(limit) {
    const queue = (await import('fastq')).default.promise(async ({ a, b }) => a + b, limit);
    return { add: (a, b) => queue.push({ a, b }) };
  },
  async 'p-limit'(concurrency) {
    const limit = (await import('p-limit')).default(concurrency);
    return { add: (a, b) => limit(add, a, b) };
  },
  async dataloader() {
    const { default: DataLoader } = await import('dataloader');
    const double = async (values) => values.map((value) => value * 2);
    const loader = new DataLoader(double, { cache: false, maxBatchSize: 100 });
    return { push: (value) => loader.load(value) };
  },
};

export async function open(size, { kind }) {
  return { client: await clients[kind](size) };
}
