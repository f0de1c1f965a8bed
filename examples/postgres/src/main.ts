import { app, replicas } from './generated/pools/index.js';

interface Server {
  stop(): Promise<unknown>;
  start(): Promise<unknown>;
}

const next = (event: 'endpointUp' | 'endpointDown') =>
  new Promise((resolve) => app.once(event, resolve));

/** Runs queries from 12 callers until the task is done, and at least 600. Prints who answered. */
async function underLoad(title: string, task?: () => Promise<unknown>): Promise<void> {
  const answers = new Map<unknown, number>();
  let sent = 0;
  let isDone = false;
  const caller = async () => {
    while (sent++ < 600 || !isDone) {
      const [{ port }] = await replicas.query('SELECT inet_server_port() AS port, pg_sleep(0.002)');
      answers.set(port, (answers.get(port) ?? 0) + 1);
    }
  };
  const callers = Array.from({ length: 12 }, caller);
  await Promise.all([...callers, Promise.resolve(task?.()).finally(() => (isDone = true))]);
  const shares = [...answers].sort().map(([port, count]) => `${count} from port ${port}`);
  console.log(`${title}: ${shares.join(', ')}`);
}

export async function main(server: Server): Promise<void> {
  app.on('endpointUp', ({ endpoint }) => console.log(`  up    ${endpoint}`));
  app.on('endpointDown', ({ endpoint }) => console.log(`  down  ${endpoint}`));
  await app.start();

  await underLoad('All three up');
  await underLoad('One stopping', () => Promise.all([next('endpointDown'), server.stop()]));
  await underLoad('One down');
  await underLoad('One starting', () => Promise.all([next('endpointUp'), server.start()]));
  await underLoad('All up again');

  // A temporary table exists on one connection only, so these calls must all use the same one.
  const [{ sum }] = await replicas.$use(async (replica) => {
    await replica.query('CREATE TEMPORARY TABLE numbers AS SELECT generate_series(1, 100) AS n');
    return replica.query('SELECT sum(n) FROM numbers');
  });
  console.log(`On one connection: a sum of ${sum}`);

  const sizes = [];
  for await (const rows of replicas.pages('SELECT generate_series(1, 2500)'))
    sizes.push(rows.length);
  console.log(`Streamed pages: ${sizes.join(', ')} rows`);

  const { completed, retried, failed } = replicas.$stats();
  console.log(`${completed} calls completed, ${retried} retried, ${failed} failed`);
  await app.stop();
}
