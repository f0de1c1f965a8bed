// Each folder here is a release, and holds projects with the code that this release generated.
// They are compiled and run as they are, against the current build.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { run } from '../examples/support.js';
import { Project, readTree } from '../generator/project.js';

const foldersIn = (folder) =>
  readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name);

/** A program prints one line for each of its scenes: a JSON pair of a name and an outcome. */
const scenesIn = (text) => Object.fromEntries(text.split('\n').filter(Boolean).map(JSON.parse));

describe.each(foldersIn(import.meta.dirname))('a program written against %s', (release) => {
  const folder = join(import.meta.dirname, release);
  const variables = JSON.parse(readFileSync(join(folder, 'environment.json'), 'utf8'));

  it.for(foldersIn(folder))(
    'compiles and runs with no rebuild: %s',
    { timeout: 120_000 },
    async (name) => {
      const project = new Project(readTree(join(folder, name)));
      expect(project.tsc()).toBe('');

      // Ended before the test is, so that a hang shows how far the scenes came.
      const options = { cwd: project.cwd, env: { ...process.env, ...variables }, timeout: 60_000 };
      const { stdout, ...ending } = await run(process.execPath, ['dist/main.js'], options);
      expect({ ...ending, scenes: scenesIn(stdout) }).toEqual({
        status: 0,
        stderr: '',
        scenes: scenesIn(project.read('expected.jsonl')),
      });
    },
  );
});
