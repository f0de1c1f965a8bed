import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync } from 'node:fs';
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { root } from '../support/fixture.js';

const SOURCE = join(root, 'test/faults/app');

/**
 * Builds the app as `before.yaml` or `after.yaml` declares it, with the poolgen in `home`, which also
 * runs it. Returns the URL of its generated index.
 */
export function buildApp(version, home) {
  let config = readFileSync(join(SOURCE, `${version}.yaml`), 'utf8');
  // The release has no packs.
  if (home !== root) config = config.replaceAll(/^ +pack: true\n/gm, '');
  const hash = createHash('sha256')
    .update(config)
    .update(readFileSync(join(home, '.cache/build-stamp')));
  for (const file of readdirSync(join(SOURCE, 'src')))
    hash.update(readFileSync(join(SOURCE, 'src', file)));
  const folder = join(home, '.cache/faults', `${version}-${hash.digest('hex').slice(0, 12)}`);
  if (!existsSync(folder)) compile(folder, config, home);
  return pathToFileURL(join(folder, 'out/generated/pools/index.js')).href;
}

function compile(folder, config, home) {
  mkdirSync(join(folder, '..'), { recursive: true });
  const draft = mkdtempSync(`${folder}-draft`);
  try {
    const src = join(draft, 'src');
    cpSync(join(SOURCE, 'src'), src, { recursive: true });
    cpSync(join(root, 'test/fixtures/tsconfig.json'), join(draft, 'tsconfig.json'));
    writeFileSync(join(draft, 'poolgen.yaml'), config);
    execFileSync(process.execPath, [join(home, 'dist/cli.js'), 'build'], { cwd: draft });
    const files = readdirSync(src, { recursive: true }).filter((file) => file.endsWith('.ts'));
    const entryPoints = files.map((file) => join(src, file));
    buildSync({ entryPoints, outbase: src, outdir: join(draft, 'out'), target: 'node20' });
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
