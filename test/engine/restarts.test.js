// With no other node to run them, a node has to serve the calls that its own restart waits for.
import { expect, it } from 'vitest';
import { Fleet, gate, onEachServer } from './fleet.js';

const group = 'all';
const restartGroup = (app) => app.group(group).restart();

/** `work` is distributed, and `plain` is not. */
const CASES = {
  'a local job, in a group restart': { caller: 'plain', begin: restartGroup },
  'a distributed job, in a group restart': { begin: restartGroup },
  'a distributed job, in a $restart': { begin: (app) => app.clients.work.$restart() },
  'a distributed job, before a recycling': { options: { recycleAfter: { jobs: 1 } } },
};

onEachServer((place) => {
  it.each(Object.keys(CASES))('serves the distributed calls of %s', async (name) => {
    const { caller = 'work', options, begin } = CASES[name];
    const fleet = new Fleet(place.server);
    const app = await fleet.node({
      work: { group, concurrency: 2, ...options },
      plain: { group, isolation: 'inline' },
      rows: { group },
    });
    const { work, rows } = app.clients;
    const begun = gate();
    const callBoth = () => Promise.all([work.echo(1), rows.push(1)]);
    fleet.answer = ({ what }) => what === 'outer' && begun.then(callBoth);
    const job = app.clients[caller].ask('outer');
    await fleet.untilNoted(1);
    const ended = begin?.(app);
    begun.open();
    expect(await job).toEqual([1, 2]);
    await ended;
    expect(await work.echo(3)).toBe(3);
  });
});
