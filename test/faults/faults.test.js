import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { isFullForm } from '../support/form.js';
import { Book } from './book.js';
import { whyNoRelease } from './release.js';

const script = fileURLToPath(new URL('run.js', import.meta.url));

it.runIf(isFullForm).for([
  ['Redis', []],
  ['PostgreSQL', ['--postgres']],
])(
  'loses no job and no instant in the quick fault run on %s',
  { timeout: 900_000 },
  async ([, flags], { skip }) => {
    const obstacle = whyNoRelease();
    skip(obstacle !== undefined, obstacle);
    const args = [script, '--seed=1', '--rounds=1', '--deploy=4', ...flags];
    const { error, output } = await new Promise((resolve) => {
      execFile(process.execPath, args, (error, out, err) => resolve({ error, output: out + err }));
    });
    expect(output).toMatch(/casts that resolved: [1-9][^]*^0 violations$/m);
    expect(error).toBeNull();
  },
);

it('counts as lost what has not run, is not listed, and was not cancelled', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'poolgen-book-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const book = new Book(join(folder, 'runs'));
  for (const kind of ['ran', 'listed', 'cancelled', 'unreplicated', 'lost']) {
    const story = book.open(kind);
    await story.cast(Promise.resolve());
    if (kind === 'cancelled') story.cancelled();
    Object.assign(story, { beganAt: story.number, endedAt: story.number, target: 'work.run' });
  }
  Object.assign(book, { deployedAt: 0, calmAt: 500, unreplicated: { from: 3.5, to: 4.5 } });
  writeFileSync(book.log, 'job 1\nsteady 250\nsteady 500\neager 0\neager 500\nretired 5000\n');
  expect(book.judge([{ args: [2] }])).toMatchObject({
    figures: { 'listed, and never ran': 1, 'lost with the old primary': 1 },
    violations: [
      ['a lost job', 'story 5 (lost, work.run)'],
      ['a lost instant', 'eager at 1970-01-01T00:00:00.250Z'],
      ['a tick of a deleted schedule', '5000 ms after the deploy'],
    ],
  });
});
