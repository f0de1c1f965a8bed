// With no other node to run them, a node has to serve the calls that its own restart waits for.
import { expect, it } from 'vitest';
import { Fleet, gate, onEachServer } from './fleet.js';

onEachServer((place) => {
  it.each([
    ['a local job', 'plain', {}],
    ['a distributed job', 'work', { size: 2 }],
  ])(
    'serves the distributed calls of %s while their group restarts',
    async (_, caller, options) => {
      const fleet = new Fleet(place.server);
      const group = 'all';
      const app = await fleet.node({
        work: { group, ...options },
        plain: { group, isolation: 'inline' },
        rows: { group },
      });
      const { work, rows } = app.clients;
      const restarting = gate();
      const callBoth = () => Promise.all([work.echo(1), rows.push(1)]);
      fleet.answer = ({ what }) => what === 'outer' && restarting.then(callBoth);
      const job = app.clients[caller].ask('outer');
      await fleet.untilNoted(1);
      const restarted = app.group(group).restart();
      restarting.open();
      expect(await job).toEqual([1, 2]);
      await restarted;
      expect(await work.echo(3)).toBe(3);
    },
  );
});
