// The released poolgen, built from the repository's history into .cache.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/fixture.js';

/** Release 0.1.0. */
const COMMIT = '99ea572e213c32a4e23aa3df0efbc0f0368e2ce8';
const PARTS = [
  '.ci',
  'generator',
  'runtime',
  'templates',
  'package.json',
  'tsconfig.json',
  'tsup.config.js',
];
const folder = join(root, '.cache', `release-${COMMIT.slice(0, 7)}`);

/** What is needed to build it, if that is not here. */
export function whyNoRelease() {
  if (existsSync(folder)) return undefined;
  const found = spawnSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: root });
  if (found.status === 0) return undefined;
  return (
    `The rolling deploy starts from release 0.1.0, which is built from commit ${COMMIT}. ` +
    'That needs git, and a clone that has the commit. In a shallow one, run: git fetch --unshallow'
  );
}

/** Returns its folder, inside which `poolgen` means that release. It uses today's node_modules. */
export function buildRelease() {
  if (existsSync(folder)) return folder;
  mkdirSync(join(root, '.cache'), { recursive: true });
  const draft = mkdtempSync(`${folder}-draft`);
  try {
    const archive = join(draft, 'source.tar');
    execFileSync('git', ['archive', '-o', archive, COMMIT, ...PARTS], { cwd: root });
    execFileSync('tar', ['-xf', archive], { cwd: draft });
    symlinkSync(join(root, 'node_modules'), join(draft, 'node_modules'), 'junction');
    execFileSync(process.execPath, ['.ci/build.mjs'], { cwd: draft, stdio: ['ignore', 2, 2] });
    // Another run may have finished the same build first.
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}
