import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isFullForm } from '../support/form.js';
import { root } from '../support/fixture.js';
import { PASSWORD } from '../support/servers.js';
import { mainOf, run, runExample } from './support.js';

/** The numbers on the line that starts like this. */
function numbersOn(output, start) {
  const line = output.split('\n').find((line) => line.startsWith(start));
  return line.match(/\d+(\.\d+)?/g).map(Number);
}

test('cache: a shard that crashes comes back in its slot, and the others keep their keys', async () => {
  const { status, stdout, stderr } = await runExample('cache');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const [misses, ...shards] = numbersOn(stdout, 'Cold');
  const keysOfShard2 = shards[5];
  expect([misses, keysOfShard2 > 0]).toEqual([1000, true]);
  expect(numbersOn(stdout, 'Warm')).toEqual([0, ...shards]);
  expect(stdout).toMatch(/shard 2 crashed\n {2}shard 2 is restarting/);
  expect(stdout).toContain('one call failed: Worker 2 of cache');
  expect(numbersOn(stdout, 'Through a crash')).toEqual([keysOfShard2, ...shards]);
  expect(numbersOn(stdout, 'Warm again')).toEqual([0, ...shards]);
});

test('crawler: visits each page once, within its limits, and pulls only what it needs', async () => {
  const { status, stdout, stderr } = await runExample('crawler');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const [pages, seconds] = numbersOn(stdout, 'Crawled');
  const [requests, atOnce] = numbersOn(stdout, 'The site');
  expect([pages, requests]).toEqual([50, 55]);
  // The 51st request opens the sixth window of 500 ms.
  expect(seconds).toBeGreaterThanOrEqual(2.5);
  expect(atOnce).toBeLessThanOrEqual(6);
  // The front page alone gives it 40.
  expect(numbersOn(stdout, 'The pool')[0]).toBeLessThan(40);
});

test.runIf(isFullForm)(
  'postgres: no query fails while one of three servers stops and starts again',
  async () => {
    const stage = join(root, 'examples/postgres/stage.js');
    const { status, stdout, stderr } = await run(process.execPath, [
      stage,
      await mainOf('postgres'),
    ]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    const portsIn = (phase) => numbersOn(stdout, phase).filter((_, i) => i % 2 === 1);
    const stopped = numbersOn(stdout, '  down').at(-1);
    expect(portsIn('All three up')).toHaveLength(3);
    expect(portsIn('One down')).toEqual(portsIn('All three up').filter((port) => port !== stopped));
    expect(portsIn('All up again')).toEqual(portsIn('All three up'));
    expect(stdout.match(/^ {2}(up|down)/gm).join('')).toBe('  up  up  up  down  up');
    expect(stdout).toContain('a sum of 5050');
    expect(stdout).toContain('1000, 1000, 500 rows');
    expect(stdout).toMatch(/ 0 failed\n$/);
    expect(stdout).not.toContain(PASSWORD);
  },
  180_000,
);
