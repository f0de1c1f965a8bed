// A voting service. It keeps its files in the folder DATA, and listens on PORT.
//
//   curl -X POST 'localhost:3000/polls?choices=3&seconds=60'
//   curl -X POST 'localhost:3000/polls/ID?choice=0'
//   curl localhost:3000/polls/ID
import { mkdir, readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { app, disk, forecast, journal, polls } from './generated/pools/index.js';
import type { Tally } from './workers.js';

type Reply = [status: number, body: unknown];

async function route(method: string, { pathname, searchParams }: URL): Promise<Reply> {
  const whole = (name: string, min: number, max: number): number => {
    const value = Number(searchParams.get(name) || NaN);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw new RangeError(`${name} must be a whole number from ${min} to ${max}`);
  };
  if (method === 'GET' && pathname === '/stats') return [200, app.stats()];
  if (method === 'POST' && pathname === '/polls') {
    const closesAt = Date.now() + 1000 * whole('seconds', 0, 86_400);
    const poll = await polls.start('open', { choices: whole('choices', 2, 20), closesAt });
    return [201, { id: poll.$id }];
  }

  const id = /^\/polls\/([\w-]+)$/.exec(pathname)?.[1];
  const poll = id ? polls.get(id) : undefined;
  if (method === 'POST' && poll) {
    const choice = whole('choice', 0, 19);
    await poll.vote(choice);
    await journal.push({ poll: poll.$id, choice });
    return [201, { choice }];
  }
  if (method === 'GET' && poll) {
    const { votes } = await poll.tally();
    return [200, { votes, chances: await forecast.chances(votes) }];
  }
  if (method === 'GET' && id) {
    const { votes } = JSON.parse(await disk.run(() => readFile(`${id}.json`, 'utf8'))) as Tally;
    return [200, { votes, archived: true }];
  }
  return [404, { error: 'Not found' }];
}

function replyTo(error: NodeJS.ErrnoException): Reply {
  if (error instanceof RangeError) return [400, { error: error.message }];
  if (error.code === 'ENOENT') return [404, { error: 'Not found' }];
  console.error(error);
  return [500, { error: 'Something went wrong' }];
}

const server = createServer(async ({ method = '', url = '' }, response) => {
  const answer = async () => route(method, new URL(url, 'http://localhost'));
  const [status, body] = await answer().catch(replyTo);
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
});

const data = process.env.DATA ?? join(tmpdir(), 'polls');
await mkdir(data, { recursive: true });
process.chdir(data);
await app.start();
server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
// The requests that are under way still need the workers, so the server closes first.
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => server.close(() => void app.stop({ timeout: '5s' })));
}
