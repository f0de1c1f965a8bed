import { expect, it } from 'vitest';
import { openLab } from './lab.js';

it("a group's restart goes on when the pool that it waits for is stopped by force", async () => {
  const pools = { lab: { group: 'pair' }, annex: { group: 'pair' } };
  const { app, lab, annex, journal } = openLab('inline', {}, { pools });
  await annex.add(0, 0);
  journal.open('slow init');
  const restarted = app.group('pair').restart();
  await expect.poll(() => lab.$stats().workers[0]?.state).toBe('starting');
  const sum = annex.add(1, 2);
  journal.close('slow init');
  await Promise.all([restarted, app.stop(), lab.$stop({ timeout: 0 })]);
  expect(await sum).toBe(3);
});
