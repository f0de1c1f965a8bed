import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const inRepository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** The tools say what went wrong themselves. */
function run(folder, script, ...args) {
  const options = { cwd: inRepository(folder), stdio: ['ignore', 2, 2] };
  const { status } = spawnSync(process.execPath, [inRepository(script), ...args], options);
  if (status !== 0) process.exit(1);
}

/** Builds poolgen, and then these apps under bench/ as a user would: `poolgen build` and `tsc`. */
export function buildApps(names) {
  run('.', '.ci/build.mjs');
  for (const folder of names.map((name) => `bench/${name}`)) {
    run(folder, 'dist/cli.js', 'build');
    rmSync(inRepository(`${folder}/dist`), { recursive: true, force: true });
    run(folder, 'node_modules/typescript/bin/tsc');
  }
}
