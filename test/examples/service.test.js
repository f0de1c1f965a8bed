import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { root } from '../support/fixture.js';
import { mainOf } from './support.js';

const EXAMPLES = ['service-decorators', 'service-yaml'];

async function serve(example) {
  const data = mkdtempSync(join(tmpdir(), 'poolgen-service-'));
  const env = { ...process.env, DATA: data, PORT: '0' };
  const child = spawn(process.execPath, [await mainOf(example)], { env });
  const ended = Promise.all([once(child, 'exit'), text(child.stderr)]);
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await ended;
    rmSync(data, { recursive: true });
  });
  const [origin] = /http:\S+/.exec(await Promise.race([once(child.stdout, 'data'), ended])) ?? [];
  if (!origin) throw new Error(`${example} did not start: ${(await ended)[1]}`);
  const ask = async (method, path) => {
    const response = await fetch(origin + path, { method });
    return { status: response.status, ...(await response.json()) };
  };
  return { child, ended, data, ask };
}

test.each(EXAMPLES)('%s takes votes with all five kinds, and stops cleanly', async (example) => {
  const { child, ended, data, ask } = await serve(example);
  const { id } = await ask('POST', '/polls?choices=3&seconds=600');
  const choices = [...Array(30).fill(0), 2, 2];
  await Promise.all(choices.map((choice) => ask('POST', `/polls/${id}?choice=${choice}`)));

  const { votes, chances } = await ask('GET', `/polls/${id}`);
  expect(votes).toEqual([30, 0, 2]);
  expect(chances[0]).toBeGreaterThan(0.9);
  const journal = readFileSync(join(data, 'votes.jsonl'), 'utf8').trim().split('\n');
  expect(journal.map((line) => JSON.parse(line).choice).sort()).toEqual(choices);

  expect(await ask('POST', `/polls/${id}?choice=3`)).toMatchObject({ status: 400 });
  expect(await ask('POST', '/polls?choices=1&seconds=1')).toMatchObject({ status: 400 });
  expect(await ask('GET', '/polls/unknown')).toMatchObject({ status: 404 });

  const brief = await ask('POST', '/polls?choices=2&seconds=0');
  await expect
    .poll(() => ask('GET', `/polls/${brief.id}`), { timeout: 30_000 })
    .toEqual({ status: 200, votes: [0, 0], archived: true });

  expect(await ask('GET', '/stats')).toMatchObject({
    forecast: { kind: 'pool', size: 2 },
    journal: { kind: 'batcher', completed: 32 },
    polls: { kind: 'factory', size: 1 },
    upkeep: { kind: 'scheduler', failed: 0 },
    disk: { kind: 'tasker' },
  });
  child.kill('SIGTERM');
  expect(await ended).toEqual([[0, null], '']);
});

test('the two services differ only in how they are declared', () => {
  const codeOf = (example) =>
    ['main.ts', 'workers.ts']
      .flatMap((file) =>
        readFileSync(join(root, 'examples', example, 'src', file), 'utf8').split('\n'),
      )
      .filter((line) => !/^\s*@|from 'poolgen'/.test(line));
  expect(codeOf(EXAMPLES[0])).toEqual(codeOf(EXAMPLES[1]));
});
