import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { failureOf } from '../support/apps.js';
import { Fleet, gate, onEachServer, until } from './fleet.js';

const HOUR = 3_600_000;
const trueNow = Date.now;

/** For all of this process, so the apps of a test take turns. The server keeps the true time. */
function setClock(offset) {
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => trueNow() + offset);
  onTestFinished(() => clock.mockRestore());
}

onEachServer((place) => {
  describe.each([
    ['caller is behind', -HOUR, 0],
    ['caller is ahead', HOUR, 0],
    ['node is behind', 0, -HOUR],
    ['node is ahead', 0, HOUR],
  ])('when the %s', (_, callerOffset, nodeOffset) => {
    it("keeps delays and deadlines by the server's clock", async () => {
      const fleet = new Fleet(place.server);
      setClock(callerOffset);
      const caller = fleet.caller();
      const { work } = caller.clients;
      await work.$with({ delay: '30m' }).$cast.ask('too early');
      await work.$with({ deadline: '30m' }).$cast.ask('in time');
      await work.$with({ deadline: '30m', id: 'a' }).$cast.ask('in time, with an id');
      await work.$with({ delay: 200 }).$cast.ask('due');
      await caller.stop();

      setClock(nodeOffset);
      const node = (await fleet.node()).clients.work;
      await fleet.untilNoted(3);
      fleet.answer = () => Promise.reject(new Error('again'));
      await failureOf(node.$with({ retry: { attempts: 2, backoff: 50 } }).ask('retried'));
      expect(fleet.noted).toEqual(['in time', 'in time, with an id', 'due', 'retried', 'retried']);
      expect(await node.$counts()).toMatchObject({ delayed: 1, failed: 1 });
      const [{ failedAt }] = await node.$failed();
      expect(Math.abs(failedAt - trueNow())).toBeLessThan(HOUR / 2);
    });
  });

  it('does not take the lock of a living node for expired', async () => {
    const fleet = new Fleet(place.server, { lock: 400 });
    const queue = await fleet.openQueue('work');
    await fleet.caller().clients.work.$cast.ask('held for 30 s');
    await queue.getBackend().moveToActive('another node');
    // Its lock runs out at once, so when it has run, the node has looked for lost jobs.
    await fleet.caller().clients.work.$cast.ask('lost');
    const [, id] = await queue.getBackend().moveToActive('a dead node');
    await queue.getBackend().extendLock(id, 'a dead node', 1);

    setClock(HOUR);
    const held = gate();
    fleet.answer = () => held;
    const { work } = (await fleet.node({ work: { concurrency: 2 } })).clients;
    await fleet.untilNoted(1);
    held.open();
    await until(async () => (await work.$counts()).running <= 1);
    expect(fleet.noted).toEqual(['lost']);
  });
});
