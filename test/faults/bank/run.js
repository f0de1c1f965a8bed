// A bank whose accounts are the members of a distributed factory, through every fault.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { Dice } from '../../chaos/dice.js';
import { compileProject, root } from '../../support/fixture.js';
import { hasRedis, startPostgres, startRedis } from '../../support/servers.js';
import { openApp } from '../app.js';
import { Link } from '../link.js';
import { Node } from '../nodes.js';
import { begin, end, refuse, say, slownessOf, wholeNumbers } from '../script.js';
import { through } from '../servers.js';
import { audit } from './audit.js';
import { drawFaults } from './faults.js';
import { Tellers } from './tellers.js';

/** The run stops waiting once nothing has run or settled for this many times `lock`. */
const STUCK_LOCKS = 30;

const { values } = parseArgs({
  options: {
    bank: { type: 'boolean' },
    seed: { type: 'string', default: String(Date.now() % 1_000_000) },
    accounts: { type: 'string', default: '1000' },
    transfers: { type: 'string', default: '50000' },
    rounds: { type: 'string', default: '3' },
    lock: { type: 'string', default: '2000' },
    postgres: { type: 'boolean' },
    local: { type: 'boolean' },
  },
});
const numbers = wholeNumbers(values, ['seed', 'accounts', 'transfers', 'rounds', 'lock']);
const [seed, accounts, total, rounds, lock] = numbers;
if (accounts === 0 || lock === 0) refuse('--accounts and --lock must be above 0');
if (values.local && values.postgres) refuse('--local uses no server, so --postgres cannot be set');
if (!values.local && !values.postgres && !hasRedis) {
  refuse('redis-server is not on the PATH. Install it, or pass --postgres');
}

const folder = await compileProject(join(root, 'test/fixtures/bank'));
const index = pathToFileURL(join(folder, 'out/generated/pools/index.js')).href;
const log = (process.env.RUN_LOG = begin());
const patienceMs = Math.round(lock * (values.local ? 1 : slownessOf(index)));
const complaints = [];
const world = values.local ? await inOneProcess() : await onThreeNodes();

const keys = Array.from({ length: accounts }, (_, number) => `account:${number}`);
const tellers = new Tellers({ apps: world.apps, keys, dice: new Dice(seed, 'transfers') });
const { accounts: client } = world.apps[0].clients;
await trade();
say('all transfers are made');
await unlessStuck('the last deposits', () => client.$idle());

const statements = new Map();
const read = async (key) => statements.set(key, await client.for(key).statement());
await unlessStuck('the statements', () => Promise.all(keys.map(read)));
await world.close();
const violations = [...complaints, ...audit(tellers.transfers, statements)];
end(`${tellers.transfers.length} transfers`, { violations, figures: figures() });

async function inOneProcess() {
  say(`seed ${seed}, with no engine`);
  const app = await openApp(index, { url: '' });
  return { apps: [app], faults: [], close: () => app.stop({ timeout: 0 }) };
}

async function onThreeNodes() {
  const server = await (values.postgres ? startPostgres() : startRedis());
  say(`seed ${seed}, on ${values.postgres ? 'PostgreSQL' : 'Redis'}`);
  say(`timeout and lock are ${patienceMs} ms`);
  const engineFor = async (link) => ({
    url: through(server, await link.to(() => server.port)),
    ...{ timeout: patienceMs, lock: patienceMs },
    // An id guards against a repeat only while its job is kept.
    ...{ keepCompleted: 2 * total + 1, keepFailed: total + 1 },
  });
  const complain = (detail) => complaints.push(['a node that ended by itself', detail]);
  const nodes = ['inline', 'inline', 'thread'].map((isolation, n) => {
    const env = { BANK_ISOLATION: isolation };
    return new Node(`node ${n + 1}`, { engineFor, log, complain, env });
  });
  await Promise.all(nodes.map((node) => node.start({ index })));
  const callerLinks = [new Link(), new Link()];
  const apps = await Promise.all(
    callerLinks.map(async (link) => openApp(index, await engineFor(link))),
  );
  const dice = new Dice(seed, 'faults');
  async function close() {
    await Promise.all(nodes.map((node) => node.kill()));
    await Promise.all(apps.map((app) => app.stop({ timeout: 0 })));
    await server.remove();
  }
  const faults = drawFaults(dice, rounds);
  return { server, nodes, callerLinks, apps, log, dice, patienceMs, faults, close };
}

/** Each fault gets an equal share of the transfers, and comes in the middle of it. */
async function trade() {
  const faults = world.faults.length > 0 ? world.faults : [() => {}];
  for (const [done, fault] of faults.entries()) {
    let sent;
    const share = Math.round((total * (done + 1)) / faults.length);
    const halfway = new Promise((resolve) => (sent = tellers.sendUpTo(share, resolve)));
    if (!(await unlessStuck('calls', () => halfway))) return;
    await fault(world);
    if (!(await unlessStuck('calls', () => sent))) return;
  }
}

/** Returns whether `act` has succeeded. It is repeated while connections are still being made. */
async function unlessStuck(what, act) {
  let isDone = false;
  const attempt = async () => {
    try {
      await act();
      isDone = true;
    } catch (error) {
      if (error.code !== 'POOLGEN_ENGINE_UNAVAILABLE') throw error;
      await sleep(100).then(attempt);
    }
  };
  const done = attempt();
  let progress = { mark: '', at: 0 };
  while (!isDone) {
    const mark = `${tellers.settled} ${statSync(log).size}`;
    if (mark !== progress.mark) progress = { mark, at: performance.now() };
    if (performance.now() - progress.at > STUCK_LOCKS * patienceMs) break;
    await Promise.race([done, sleep(200)]);
  }
  if (!isDone) complaints.push(['a standstill', `while the run waited for ${what}`]);
  return isDone;
}

function figures() {
  const count = (isMeant) => tellers.transfers.filter(isMeant).length;
  const runs = readFileSync(log, 'latin1').split('\n').slice(0, -1);
  return {
    'calls that resolved': count(({ outcome, isCast }) => outcome === 'resolved' && !isCast),
    'casts that resolved': count(({ outcome, isCast }) => outcome === 'resolved' && isCast),
    'calls that were declined': count(({ outcome }) => outcome === 'declined'),
    'calls in doubt, and repeated under their id': count((each) => each.wasUnsure && each.hasId),
    'calls left in doubt': count(({ outcome }) => outcome === 'unsure'),
    'entries in the statements': [...statements.values()].flatMap(({ entries }) => entries).length,
    'runs that were repeats': runs.length - new Set(runs.map((run) => run.split(' ')[1])).size,
  };
}
