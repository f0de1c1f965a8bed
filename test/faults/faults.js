// What happens to the nodes, their links and the server. The seed decides it, and its order.
import { setTimeout as sleep } from 'node:timers/promises';

/** Longer than the engine's `timeout` and `lock`, which are both `patienceMs`. */
const longMs = ({ dice, patienceMs }) => patienceMs + dice.between(500, 1500);

async function breakLinks(links, state, ms) {
  for (const link of links) link.set(state);
  await sleep(ms);
  for (const link of links) link.set('up');
}

async function replace(node, how, build) {
  await node[how]();
  await node.start(build);
}

/**
 * Replaces the old build node by node. Until the last has gone, old nodes get no outage, in which the
 * release loses instants whatever the new nodes do.
 */
export async function deploy({ dice, nodes, builds, book, say }, sideBySideMs) {
  const [first, ...others] = nodes;
  say(`${first.name} gets the new build`);
  await replace(first, 'stop', builds.after);
  book.deployedAt = Date.now();
  for (const node of others) {
    await sleep(sideBySideMs / others.length / 2);
    // An old node looks for lost schedules whenever it has connected again.
    say(`${node.name}, on the old build, reconnects`);
    node.link.set('up');
    await sleep(sideBySideMs / others.length / 2);
    const how = dice.pick(['stop', 'kill']);
    say(`${node.name} gets the new build, after a ${how}`);
    await replace(node, how, builds.after);
  }
}

const FAULTS = {
  async kill({ dice, nodes, say }) {
    const victims = dice.chance(0.3) ? nodes : [dice.pick(nodes)];
    say(`SIGKILL of ${victims.map(({ name }) => name).join(', ')}`);
    await Promise.all(victims.map((node) => replace(node, 'kill')));
  },

  async flicker({ dice, links, say }) {
    say('links break for moments');
    for (let i = 0; i < 8; i++) {
      await breakLinks([dice.pick(links)], dice.pick(['down', 'silent']), dice.between(0, 200));
    }
  },

  async isolate({ dice, links, patienceMs, say }) {
    const [which, state] = [dice.between(0, links.length - 1), dice.pick(['down', 'silent'])];
    say(`link ${which} is ${state} for longer than the timeout`);
    await breakLinks([links[which]], state, longMs({ dice, patienceMs }));
  },

  async outage({ dice, links, patienceMs, say }) {
    const state = dice.pick(['down', 'silent']);
    say(`every link is ${state} for longer than the timeout`);
    await breakLinks(links, state, longMs({ dice, patienceMs }));
  },

  async fill({ dice, server, patienceMs, say }) {
    say('the server is full');
    await server.setFull(true);
    await sleep(longMs({ dice, patienceMs }));
    await server.setFull(false);
  },

  async crash({ server, say }) {
    say('the server crashes, and starts again');
    await server.crash();
  },

  async failOver({ server, book, say }) {
    say('the primary dies, and its replica takes over');
    book.unreplicated = await server.failOver();
  },
};

/** Each round has every fault once. The last one has the fail-over, which leaves no replica. */
export async function wreak(world, rounds) {
  const { dice, server } = world;
  for (let round = 1; round <= rounds; round++) {
    const order = [];
    for (const name of Object.keys(FAULTS).filter((each) => each !== 'failOver')) {
      order.splice(dice.between(0, order.length), 0, name);
    }
    // A promoted replica would start again as a replica, so the crash comes before.
    if (round === rounds && server.failOver) {
      order.splice(dice.between(order.indexOf('crash') + 1, order.length), 0, 'failOver');
    }
    for (const name of order) {
      await sleep(dice.between(500, 2000));
      await FAULTS[name](world);
    }
  }
}
