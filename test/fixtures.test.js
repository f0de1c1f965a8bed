// This runs early, where the generator is already loaded and warm. Other tests then find the builds
// in the cache, and make one themselves only when they are run alone.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compileProject, root } from './support/fixture.js';

const projects = ['test/fixtures', 'examples', 'test/chaos']
  .flatMap((parent) => readdirSync(join(root, parent)).map((name) => `${parent}/${name}`))
  .filter((project) => existsSync(join(root, project, 'src')));

it.each(projects)('%s builds', async (project) => {
  const folder = await compileProject(join(root, project));
  expect(readdirSync(join(folder, 'out/generated/pools'))).toContain('index.js');
});
