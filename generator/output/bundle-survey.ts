import { dirname } from 'node:path';
import type { BuildFailure, ImportKind, Plugin } from 'esbuild';
import { packageAround, packageNameOf } from '../project/packages.js';
import { absolutePath } from '../project/paths.js';
import { runBundler, type BundleJob, type Output } from './bundle-run.js';

export interface Import {
  readonly importer: string;
  readonly specifier: string;
  readonly kind: ImportKind;
  /** Absent for what is not bundled: Node's modules, and packages under `bundle.external`. */
  readonly target: SurveyedFile | undefined;
  /** Whether what it gets is an ES module. */
  readonly isModule: boolean;
}

export interface SurveyedFile {
  readonly path: string;
  readonly imports: Import[];
  /** What is left of it after tree-shaking, as esbuild prints it. */
  code: string;
  /** Why it cannot be bundled. */
  readonly obstacle: string | undefined;
}

/** Every file that the host would hold if nothing were left out but `bundle.external`. */
export async function survey(job: BundleJob): Promise<SurveyedFile[]> {
  const obstacles = new Map<string, string>();
  const modules = new Set<string>();
  for (;;) {
    try {
      const output = await runBundler(job, standIns(job, obstacles, modules), {
        legalComments: 'none',
      });
      return readFiles(job.root, output, obstacles, modules);
    } catch (error) {
      // A failed build tells nothing of who imports what, so it is run again without those files.
      const known = obstacles.size;
      for (const { location, text } of (error as Partial<BuildFailure>).errors ?? []) {
        const file = location && absolutePath(job.root, location.file);
        if (file && file !== job.entry && !obstacles.has(file)) obstacles.set(file, text);
      }
      if (obstacles.size === known) throw error;
    }
  }
}

/** Passes over obstacles and listed packages, and notes which of the latter are ES modules. */
function standIns(job: BundleJob, obstacles: Map<string, string>, modules: Set<string>): Plugin {
  const listed = new Set<unknown>(job.external.map(({ path }) => path));
  const RESOLVING = {};
  return {
    name: 'stand-ins',
    setup(bundler) {
      bundler.onResolve({ filter: /^[^./]/ }, async ({ path, kind, resolveDir, pluginData }) => {
        if (pluginData === RESOLVING || !listed.has(packageNameOf(path))) return undefined;
        const found = await bundler.resolve(path, { kind, resolveDir, pluginData: RESOLVING });
        if (kind !== 'require-call' && isModuleFile(found.path)) modules.add(path);
        return { external: true };
      });
      bundler.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => {
        if (path.endsWith('.node')) obstacles.set(absolutePath(path), 'it is a native addon');
        return obstacles.has(absolutePath(path)) ? { contents: 'module.exports = {};' } : undefined;
      });
    },
  };
}

function isModuleFile(path: string): boolean {
  return path.endsWith('.js')
    ? packageAround(dirname(path)).type === 'module'
    : path.endsWith('.mjs');
}

function readFiles(
  root: string,
  { code, metafile: { inputs } }: Output,
  obstacles: ReadonlyMap<string, string>,
  modules: ReadonlySet<string>,
): SurveyedFile[] {
  const files = new Map<string, SurveyedFile>();
  for (const key of Object.keys(inputs).sort()) {
    const path = absolutePath(root, key);
    files.set(key, { path, imports: [], code: '', obstacle: obstacles.get(path) });
  }
  for (const [key, file] of files) {
    for (const { path, original: specifier = path, kind, external } of inputs[key]!.imports) {
      const target = external ? undefined : files.get(path);
      const isModule =
        kind !== 'require-call' &&
        (target
          ? inputs[path]!.format === 'esm' ||
            (target.obstacle !== undefined && isModuleFile(target.path))
          : modules.has(specifier));
      file.imports.push({ importer: file.path, specifier, kind, target, isModule });
    }
  }
  // esbuild heads the code of each file with a comment that names it.
  let current: SurveyedFile | undefined;
  for (const line of code.split('\n')) {
    if (line.startsWith('// ')) current = files.get(line.slice(3)) ?? current;
    if (current && !/^\s*(\/\/|\/?\*)/.test(line)) current.code += `${line}\n`;
  }
  return [...files.values()];
}
