import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { isFullForm } from '../support/form.js';
import { buildSimulation } from './build.js';
import { FAULTS } from './known-faults.js';

const RUN = fileURLToPath(new URL('run.js', import.meta.url));

function simulate(...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, [RUN, ...args], (error, stdout, stderr) => {
      resolve({ status: error?.code ?? 0, lines: (stdout + stderr).trimEnd().split('\n') });
    });
  });
}

it('finds no violation', { timeout: 600_000 }, async () => {
  const runs = isFullForm ? 1500 : 200;
  const { status, lines } = await simulate('--seed', '1', '--runs', `${runs}`);
  expect(lines).toEqual([expect.stringMatching(`^${runs} runs, 0 violations, digest \\w{16}$`)]);
  expect(status).toBe(0);
});

it('plays a seed the same way every time, alone or after others', async () => {
  const [first, again, alone] = await Promise.all([
    simulate('--seed', '5', '--runs', '12', '--trace'),
    simulate('--seed', '5', '--runs', '12', '--trace'),
    simulate('--seed', '16', '--runs', '1', '--trace'),
  ]);
  expect(again).toEqual(first);
  expect(first.lines.slice(-alone.lines.length, -1)).toEqual(alone.lines.slice(0, -1));
  expect(alone.lines.at(-1)).not.toBe(first.lines.at(-1));
});

it.each([
  ['false-timeout', /timed out after/],
  ['restart-deadlock', /never settled/],
  ['early-ack', /acknowledged too soon/],
])('finds %s when it is put back, and names the seed', async (fault, violation) => {
  const { status, lines } = await simulate('--with', fault);
  expect(lines[0]).toMatch(/^seed \d+: /);
  expect(lines[0]).toMatch(violation);
  expect(lines.length).toBeLessThan(50);
  expect(lines.at(-1)).toMatch(/^\d+ runs, 1 violations/);
  expect(status).toBe(1);
});

it('can still put back every known fault', async () => {
  await expect(buildSimulation(Object.values(FAULTS).flat())).resolves.toBeTypeOf('function');
});
