// What happens to the bank's nodes, their links and the server.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { say } from '../script.js';

/** By then others have taken over whatever a node held, and callers have given up on the server. */
const longMs = ({ dice, patienceMs }) => 2 * patienceMs + dice.between(200, 1000);

/** The node that ran a call last, so that a fault meets work that is not stored yet. */
function busyNode({ nodes, log, dice }) {
  const pid = Number(readFileSync(log, 'latin1').slice(-100).split('\n').at(-2)?.split(' ')[0]);
  return nodes.find((node) => node.pid === pid) ?? dice.pick(nodes);
}

const FAULTS = {
  async kill(world) {
    const victims = world.dice.chance(0.25) ? world.nodes : [busyNode(world)];
    say(`SIGKILL of ${victims.map(({ name }) => name).join(', ')}`);
    await Promise.all(victims.map((node) => node.kill().then(() => node.start())));
  },

  async freeze(world) {
    const node = busyNode(world);
    say(`${node.name} is frozen for longer than the lock`);
    await node.freeze(longMs(world));
  },

  async cut(world) {
    const node = busyNode(world);
    const caller = world.dice.between(0, world.callerLinks.length - 1);
    const links = [node.link, world.callerLinks[caller]];
    say(`${node.name} and app ${caller} hear nothing for longer than the lock`);
    for (const link of links) link.set('silent');
    await sleep(longMs(world));
    for (const link of links) link.set('up');
  },

  async crash(world) {
    const downMs = world.dice.chance(0.5) ? longMs(world) : 0;
    say(`the server crashes, and starts again after ${downMs} ms`);
    await world.server.stop({ crash: true });
    await sleep(downMs);
    await world.server.start();
  },
};

/** Each round has every fault once, in an order of its own. */
export function drawFaults(dice, rounds) {
  return Array.from({ length: rounds }).flatMap(() => {
    const order = [];
    for (const fault of Object.values(FAULTS))
      order.splice(dice.between(0, order.length), 0, fault);
    return order;
  });
}
