// While a thread has many short jobs waiting, their results do not wake the app.
import { expect } from 'vitest';
import { blocking, it, script } from './crew.js';

const short = script(() => {
  for (const end = performance.now() + 0.3; performance.now() < end;);
  return 'short';
});

it('a result arrives though the job after it keeps the thread', async ({ open }) => {
  const { front, journal } = open({ front: { size: 1 } });
  const runShort = (length) => Promise.all(Array.from({ length }, () => front.run(short)));
  await runShort(50);
  const [before, blocked, after] = [runShort(2), front.run(blocking('long')), runShort(30)];
  expect(await before).toEqual(['short', 'short']);
  journal.open('long');
  expect(await blocked).toBe('long');
  expect(await after).toHaveLength(30);
});
