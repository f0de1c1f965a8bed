// What the chaos is aimed at: how each declaration is called, and how it is disturbed.
import { setTimeout as sleep } from 'node:timers/promises';

const ROUTES = ['direct', 'direct', 'callback', 'batcher', 'closure', 'lease', 'stream'];

const using = (client, { options }) => (options ? client.$with(options) : client);

function run(client, call) {
  const configured = using(client, call);
  return (call.isCast ? configured.$cast : configured).run(
    call.id,
    call.action,
    call.route ?? call.ballast,
  );
}

async function pause(client, dice) {
  client.$pause();
  await sleep(dice.between(0, 5));
  client.$resume();
}

const restart = (client) => client.$restart();
const resize = (client, dice) =>
  client.$resize(dice.pick([1, 2, 3, { min: 0, max: 2, idleAfter: 10 }]));
// A lease ends with its worker, which may die before the lease is granted.
const lease = (client, dice) => client.$use(() => sleep(dice.between(0, 5))).catch(() => {});

function pool(client, traits) {
  const faults = [pause, pause, lease, lease, resize, resize, restart];
  return { client, faults, casts: true, send: (call) => run(client, call), ...traits };
}

async function factory(client) {
  const members = [];
  const join = async () => {
    // A member whose host is killed under it does not start.
    const member = await client.start('all').catch((error) => {
      if (error.code !== 'POOLGEN_START_FAILED') throw error;
    });
    if (member) members.push(member);
    return member;
  };
  while (members.length < 6) await join();
  const replace = async () => (await join()) && members.shift().$stop();
  return {
    client,
    faults: [pause, replace, replace, replace, restart],
    casts: true,
    send: (call) => run(call.id % 2 ? members[call.id % 5] : client.group('all'), call),
  };
}

/** Pools whose every job makes a call of its own, by one of `routes`, while both ends are disturbed. */
function callers(app, name, traits) {
  const { helpers, helperBatches, [name]: client } = app.clients;
  const faults = [
    pause,
    resize,
    restart,
    () => app.group('nest').restart(),
    (_, dice) => restart(dice.pick([helpers, helperBatches])),
    (_, dice) => dice.pick([pause, lease, resize])(helpers, dice),
  ];
  return pool(client, { faults, routes: ROUTES, retires: true, ...traits });
}

/** `share` is of all calls. Only `mortal` targets have threads or processes that can die. */
export async function createTargets(app, perform) {
  const { clients } = app;
  const { batches, clock, closures, sleeper } = clients;
  const reschedule = (client, dice) => client.$schedule('tick', 'tick', dice.between(2, 10));
  const targets = {
    threads: pool(clients.threads, { share: 0.24, mortal: true, retires: true }),
    keyedThreads: pool(clients.keyedThreads, { share: 0.1, mortal: true, keyed: true }),
    processes: pool(clients.processes, { share: 0.1, mortal: true, retires: true }),
    keyedProcesses: pool(clients.keyedProcesses, { share: 0.05, mortal: true, keyed: true }),
    inline: pool(clients.inline, { share: 0.1, retires: true }),
    threadCallers: callers(app, 'threadCallers', {
      share: 0.03,
      mortal: true,
      routes: [...ROUTES, 'circle'],
    }),
    processCallers: callers(app, 'processCallers', { share: 0.01, mortal: true }),
    inlineCallers: callers(app, 'inlineCallers', { share: 0.02 }),
    // Nothing may cost this one its instance, so its state must survive every hibernation.
    sleeper: pool(sleeper, { share: 0.02, calm: true, faults: [pause, lease] }),
    members: { ...(await factory(clients.members)), share: 0.1, mortal: true },
    clock: pool(clock, { share: 0.05, mortal: true, faults: [pause, reschedule, restart] }),
    batches: {
      client: batches,
      share: 0.1,
      mortal: true,
      batched: true,
      faults: [pause, (client) => client.flush(), restart],
      send: (call) => using(batches, call).push([call.id, call.action]),
    },
    closures: {
      client: closures,
      share: 0.08,
      faults: [pause],
      send: (call) => using(closures, call).run((job) => perform(call.id, call.action, job)),
    },
  };
  return Object.entries(targets).map(([name, target]) => ({ name, ...target }));
}
