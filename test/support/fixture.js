import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync } from 'node:fs';
import { readFileSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));
const cache = join(root, '.cache/fixtures');
const TSCONFIG = join(root, 'test/fixtures/tsconfig.json');

function filesIn(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

/**
 * Generates and compiles a copy of a project, once for each version of it and of poolgen. Returns
 * the copy's folder, where `out/` holds the compiled `src/`.
 */
export async function compileProject(source) {
  const hash = createHash('sha256').update(readFileSync(join(root, '.cache/build-stamp')));
  for (const file of [TSCONFIG, ...filesIn(source)]) hash.update(file).update(readFileSync(file));
  const folder = join(cache, `${basename(source)}-${hash.digest('hex').slice(0, 12)}`);
  if (existsSync(folder)) return folder;

  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(`${folder}-draft`);
  try {
    cpSync(TSCONFIG, join(draft, 'tsconfig.json'));
    cpSync(source, draft, { recursive: true });
    const [generator, esbuild] = await Promise.all([
      import('poolgen/generator'),
      import('esbuild'),
    ]);
    await generator.build({ cwd: draft });
    await esbuild.build({
      entryPoints: filesIn(join(draft, 'src')).filter((file) => file.endsWith('.ts')),
      outbase: join(draft, 'src'),
      outdir: join(draft, 'out'),
      target: 'node20',
      sourcemap: true,
    });
    // Another test file may have finished the same build first.
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** The generated index of `test/fixtures/<name>`, with its `folder` and a way to `load` its modules. */
export async function loadFixture(name) {
  const folder = await compileProject(join(root, 'test/fixtures', name));
  const load = (path) => import(pathToFileURL(join(folder, 'out', path)).href);
  return { ...(await load('generated/pools/index.js')), folder, load };
}
