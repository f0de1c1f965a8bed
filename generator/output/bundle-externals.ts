import { basename, dirname } from 'node:path';
import type { OnLoadResult, Plugin } from 'esbuild';
import { absolutePath, relativePath } from '../project/paths.js';
import type { External } from './bundle-plan.js';
import { VIRTUAL, type BundleJob } from './bundle-run.js';
import type { Import, SurveyedFile } from './bundle-survey.js';

type Plan = ReadonlyMap<Import, External>;

const quote = JSON.stringify;
const keyOf = (importer: string, kind: string, specifier: string): string =>
  quote([importer, kind, specifier]);

/** Puts modules that call bundle-loader.ts in the place of external packages. */
export function externalsPlugin(
  job: BundleJob,
  files: readonly SurveyedFile[],
  plan: Plan,
): Plugin {
  const modules = new Map<string, OnLoadResult>();
  const redirects = new Map<string, string>();

  /** `make` is given a relative import of `file`, so that the output names no folder of this machine. */
  function define(name: string, file: string | undefined, make: (path: string) => string): string {
    const contents = make(quote(`./${basename(file ?? '')}`));
    modules.set(name, { contents, resolveDir: file ? dirname(file) : job.root });
    return name;
  }

  function standIn({ specifier, kind, isModule, target }: Import, external: External): string {
    const name = `${specifier}/${kind === 'require-call' ? 'required' : 'imported'}`;
    define(name, target?.path, (path) => {
      const args = [quote(external.name), quote(specifier), isModule];
      if (external.spare !== 'none') args.push(`() => require(${path})`);
      if (external.spare === 'with-warning') args.push(quote(warningFor(external)));
      return `module.exports = poolgenExternals.load(${args.join(', ')});`;
    });
    if (!isModule) return name;
    const loaded = quote(`${VIRTUAL}:${name}`);
    return define(
      `${specifier}/module`,
      undefined,
      () => `export * from ${loaded}; export default require(${loaded}).default;`,
    );
  }

  for (const each of files.flatMap(({ imports }) => imports)) {
    const external = plan.get(each);
    let name = external && standIn(each, external);
    const preload = each.kind === 'dynamic-import' && preloadFor([each], plan);
    if (preload) {
      const inner = name && quote(`${VIRTUAL}:${name}`);
      const label = name ?? relativePath(job.root, each.target!.path);
      // `import()` resolves to what the module's `then` gives.
      name = define(
        `${label}/awaited`,
        each.target?.path,
        (path) =>
          `export const then = (done, fail) => ${preload}.then(() => import(${inner ?? path})).then(done, fail);`,
      );
    }
    if (name) redirects.set(keyOf(each.importer, each.kind, each.specifier), name);
  }

  const host = files.find(({ path }) => path === job.entry)!;
  const preload = preloadFor(host.imports.filter(isStatic), plan);
  const entry =
    preload && define('entry', job.entry, (path) => `${preload}.then(() => require(${path}));`);

  return {
    name: 'externals',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ importer, kind, path }) => {
        const name =
          kind === 'entry-point'
            ? entry
            : path.startsWith(`${VIRTUAL}:`)
              ? path.slice(VIRTUAL.length + 1)
              : redirects.get(keyOf(absolutePath(importer), kind, path));
        return name ? { path: name, namespace: VIRTUAL } : undefined;
      });
      bundler.onLoad({ filter: /./, namespace: VIRTUAL }, ({ path }) => modules.get(path));
    },
  };
}

function warningFor({ name, reason }: External): string {
  return `${name} is not installed, so its embedded copy runs, and may fail: it ${reason}. Install it, or list it under bundle.include.`;
}

function isStatic({ kind }: Import): boolean {
  return kind !== 'dynamic-import';
}

/** The call that fetches the external ES modules which these imports need, if they need any. */
function preloadFor(imports: readonly Import[], plan: Plan): string | undefined {
  if (plan.size === 0) return undefined;
  const reached = new Set(imports);
  const needed = new Map<string, string>();
  for (const each of reached) {
    const external = plan.get(each);
    if (external && each.isModule) needed.set(each.specifier, external.name);
    if (external?.spare === 'none') continue;
    for (const next of each.target?.imports.filter(isStatic) ?? []) reached.add(next);
  }
  const pairs = [...needed].map(([specifier, name]) => [name, specifier]);
  return pairs.length > 0 ? `poolgenExternals.preload(${quote(pairs)})` : undefined;
}
