// Jobs, batches and schedules through a rolling deploy and every fault.
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Dice } from '../chaos/dice.js';
import { root } from '../support/fixture.js';
import { hasRedis } from '../support/servers.js';
import { openApp } from './app.js';
import { Book } from './book.js';
import { buildApp } from './builds.js';
import { deploy, wreak } from './faults.js';
import { Link } from './link.js';
import { Node } from './nodes.js';
import { buildRelease, whyNoRelease } from './release.js';
import { begin, end, GIVE_UP_MS, refuse, say, slownessOf, wholeNumbers } from './script.js';
import { postgresServer, redisServers } from './servers.js';
import { tell } from './stories.js';

const LANES = 16;
const MOST_STORIES = 500_000;
/** Once the faults are over, the run waits for as long as violations get fewer within this time. */
const SETTLE_MS = 90_000;

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: String(Date.now() % 1_000_000) },
    rounds: { type: 'string', default: '3' },
    deploy: { type: 'string', default: '150' },
    postgres: { type: 'boolean' },
    released: { type: 'boolean' },
  },
});
const [seed, rounds, deploySeconds] = wholeNumbers(values, ['seed', 'rounds', 'deploy']);
if (whyNoRelease()) refuse(whyNoRelease());
if (!values.postgres && !hasRedis)
  refuse('redis-server is not on the PATH. Install it, or pass --postgres');

const release = buildRelease();
const builds = {
  before: { index: buildApp('before', release), isReleased: true },
  after: {
    index: buildApp('after', values.released ? release : root),
    isReleased: values.released,
  },
};
const book = new Book(begin());
const slowness = slownessOf(builds.before.index);
const patienceMs = Math.round(2000 * slowness);

const server = await (values.postgres ? postgresServer() : redisServers());
say(`seed ${seed}, on ${server.name}${values.released ? ', with release 0.1.0 alone' : ''}`);
say(`timeout and lock are ${patienceMs} ms`);

const engineFor = async (link, build) => ({
  ...(await server.engineFor(link, build.isReleased)),
  // An old node must not take a busy machine for an outage.
  timeout: build === builds.before ? GIVE_UP_MS : patienceMs,
  lock: patienceMs,
  keepCompleted: 100,
  keepFailed: 100,
});
const complain = (detail) => book.complaints.push(['a node that ended by itself', detail]);
const nodes = [1, 2, 3].map((n) => new Node(`node ${n}`, { engineFor, log: book.log, complain }));
await Promise.all(nodes.map((node) => node.start(builds.before)));
const callerLinks = [new Link(), new Link()];
const apps = await Promise.all(
  callerLinks.map(async (link) => openApp(builds.after.index, await engineFor(link, builds.after))),
);

for (let lane = 0; lane < LANES; lane++) void send(new Dice(seed, `lane ${lane}`));
async function send(dice) {
  while (book.calmAt === undefined && book.stories.length < MOST_STORIES) {
    await tell(book, new Dice(dice.fraction(), 'story'), apps);
    await sleep(dice.between(0, 150) * slowness);
  }
}

const links = [...nodes.map(({ link }) => link), ...callerLinks];
const world = {
  dice: new Dice(seed, 'faults'),
  server,
  nodes,
  links,
  builds,
  book,
  patienceMs,
  say,
};
await sleep(1000);
await deploy(world, deploySeconds * 1000);
await wreak(world, rounds);
await sleep(1000);
book.calmAt = Date.now();
say('the faults are over');

const verdict = await settle();
await Promise.all(nodes.map((node) => node.kill()));
await Promise.all(apps.map((app) => app.stop({ timeout: 0 })));
for (const link of links) link.close();
await server.remove();

end(`${book.stories.length} stories`, verdict);

async function settle() {
  let best = { count: Infinity, at: 0 };
  let failed = [];
  for (;;) {
    const lists = ['work', 'packed', 'rows', 'packedRows'].map((name) =>
      apps[0].clients[name].$failed({ limit: MOST_STORIES }),
    );
    failed = await Promise.all(lists).then(
      (all) => all.flat(),
      () => failed,
    );
    const verdict = book.judge(failed);
    const count = verdict.violations.length;
    if (count < best.count) best = { count, at: performance.now() };
    if (count === 0 || performance.now() - best.at > SETTLE_MS) return verdict;
    await sleep(1000);
  }
}
