// Each folder here is a project. `expected/` holds its output, or `expected.txt` its diagnostics.
// After a deliberate change, `npx vitest run test/golden --update` writes them again.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Project, readTree, STRICTEST, tsconfig } from '../generator/project.js';

const folders = readdirSync(import.meta.dirname, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);
const fails = (name) => name.startsWith('bad-');

function projectOf(name, settings) {
  const files = Object.entries(readTree(join(import.meta.dirname, name)));
  const inputs = files.filter(([path]) => !path.startsWith('expected'));
  return new Project({ 'tsconfig.json': tsconfig(settings), ...Object.fromEntries(inputs) });
}

describe.each(folders.filter((name) => !fails(name)))('%s', (name) => {
  it('gives the expected files, the first time and again', async () => {
    const project = projectOf(name, STRICTEST);
    const output = await project.generate();
    const expected = join(import.meta.dirname, name, 'expected');
    for (const [file, text] of Object.entries(output)) {
      await expect(text).toMatchFileSnapshot(join(expected, file));
    }
    const known = existsSync(expected) ? readdirSync(expected) : [];
    expect(known.filter((file) => !(file in output))).toEqual([]);
    expect(await project.build()).toMatchObject({ written: [], removed: [] });
  });

  // Each project's usage.ts asserts its clients' types, and marks the calls that must not compile.
  it('compiles under the strictest flags', async () => {
    const project = projectOf(name, STRICTEST);
    await project.build();
    const folders = ['--outDir', project.path('dist'), '--rootDir', project.path('src')];
    expect(project.tsc('--declaration', ...folders)).toBe('');
  });
});

it.each(folders.filter(fails))('%s gives the expected diagnostics', async (name) => {
  const project = projectOf(name, { types: ['node'] });
  const { message } = await project.failure();
  await expect(`${message}\n`).toMatchFileSnapshot(join(import.meta.dirname, name, 'expected.txt'));
  expect(existsSync(project.path('src/generated'))).toBe(false);
});
