import { expect, it } from 'vitest';
import { onEachServer, until } from '../engine/fleet.js';
import { Site } from '../engine/timetable.js';
import { watchedApp } from './support.js';

onEachServer((place) => {
  it('shows the counts of all nodes on one that has made no call, and answers in an outage', async () => {
    const site = new Site(place.server);
    const { errands, rows, clock } = (await site.node()).clients;
    await errands.$with({ id: 'done' }).double(1);
    await rows.$pause();
    await Promise.all([1, 2].map(rows.$cast.push));
    await clock.$schedule('rare', 'tick', '1000d');
    await errands.$idle();

    const link = await site.link();
    // No question fails within the test, so an answer cannot have waited for one.
    const onlooker = site.caller({ engine: { url: link.url, timeout: '1h' } });
    const { state, text } = await watchedApp(undefined, onlooker);
    const shown = async () =>
      Object.fromEntries(
        (await state()).declarations.map(({ name, stored, isEngineAway }) => [
          name,
          isEngineAway ? 'away' : stored,
        ]),
      );
    const none = { queued: 0, delayed: 0, running: 0, failed: 0, completed: 0 };
    const counts = {
      errands: { ...none, completed: 1 },
      rows: { ...none, queued: 2 },
      clock: { ...none, delayed: 1 },
    };
    const patiently = { timeout: 30_000 };
    await expect.poll(shown, patiently).toEqual(counts);
    await expect
      .poll(() => text('/metrics'), patiently)
      .toMatch(
        /engine_jobs{name="rows",kind="batcher",state="queued"} 2[^]*engine_up{name="rows".*} 1/,
      );
    expect(await text('/metrics')).not.toMatch(/engine_\w+{name="clerk"/);

    link.set('silent');
    await expect.poll(shown, patiently).toEqual({ errands: 'away', rows: 'away', clock: 'away' });
    const metrics = await text('/metrics');
    expect(metrics).toContain('poolgen_engine_up{name="errands",kind="pool"} 0');
    expect(metrics).not.toContain('poolgen_engine_jobs{');

    link.set('up');
    await expect.poll(shown, patiently).toEqual(counts);
    await until(async () => (await state()).runs.length === 1);
    expect(onlooker.stats().errands.workers.filter((it) => it.state !== 'vacant')).toEqual([]);
  });
});
