import { PoolgenError } from '../base/errors.js';
import { folderOf, type WorkerEntry } from '../base/generated-folder.js';
import { findHome, type Housed } from '../base/home.js';

/** What a tree says of its workers' code. */
export type Launchable = WorkerEntry & Housed;

/**
 * How a new thread or process loads the generated entry. Scripts are text, so that no bundler
 * rewrites them, and so that they also serve a worker side that an earlier release bundled.
 */
export interface Launch {
  /** An expression that gives a promise. It reads the variables `link` and `source`. */
  readonly script: string;
  /** What the worker sees as its main script. */
  readonly main: string;
  readonly source?: string;
  /** The generated folder, unless the entry is bundled. */
  readonly folder?: string;
}

const quote = JSON.stringify;

/** Node's modules are asked for here, since a bundler that sees their use traces the whole project. */
export function planLaunch(tree: Launchable): Launch {
  const { entry, tsconfig } = tree;
  if ('source' in entry) return planBundle(entry.source, tree);
  const { existsSync } = process.getBuiltinModule('node:fs');
  const path = process.getBuiltinModule('node:path');
  // In a CommonJS bundle, `import.meta.url` is undefined.
  const beside = String(entry.beside);
  const folder = folderOf(beside);
  const ending = /[\\/]supervisor(\.[cm]?[jt]s)(\?.*)?$/.exec(beside)?.[1];
  const main = path.resolve(folder, `host${ending ?? '.js'}`);
  if (!ending || !existsSync(main)) {
    throw new PoolgenError(
      'POOLGEN_START_FAILED',
      `There is no generated worker entry at ${main}. If the app is bundled, set "bundle: true" ` +
        'in poolgen.yaml and build again. Otherwise, compile the whole generated folder.',
    );
  }
  const config = tsconfig && path.resolve(folder, tsconfig);
  const needsTsx = ending.endsWith('ts') && !process.versions.bun && !process.versions.deno;
  const script = asMain(
    main,
    !beside.startsWith('file:'),
    (needsTsx ? registerTsx(config && existsSync(config) ? config : undefined) : '') +
      'await import(pathToFileURL(main).href)',
  );
  return { script, main, folder };
}

/** Gives `process.argv` and `require.main` what they have when Node runs a file. */
function asMain(main: string, isCommonJs: boolean, load: string): string {
  return `(async main => {
const { createRequire, Module } = process.getBuiltinModule('node:module');
const { pathToFileURL } = process.getBuiltinModule('node:url');
const moduleAt = filename => Object.assign(new Module(filename), { filename, paths: createRequire(filename).resolve.paths('_') });
globalThis[Symbol.for('poolgen.host')] = link;
process.setSourceMapsEnabled?.(true);
process.argv.splice(1, Infinity, main);
if (${isCommonJs}) process.mainModule = moduleAt(main);
${load}
})(${quote(main)})`;
}

/** Under pnpm, only poolgen can resolve its own tsx. tsx reads its variable as it registers. */
function registerTsx(tsconfig: string | undefined): string {
  return `
let own = createRequire(main), home, manifest;
try { own = createRequire(home = own.resolve('poolgen/package.json')) } catch {}
try { manifest = own.resolve('tsx/package.json') } catch {
throw new Error(main + ' is TypeScript, which needs tsx. Install poolgen or tsx, or run the compiled app.') }
const { env } = process, before = env.TSX_TSCONFIG_PATH;
const configure = path => path ? env.TSX_TSCONFIG_PATH = path : delete env.TSX_TSCONFIG_PATH;
configure(${quote(tsconfig)} ?? before);
globalThis[Symbol.for('poolgen.tsx')] = true;
own('tsx/cjs/api').register();
(await import(new URL(own(manifest).exports['./esm/api'].import.default, pathToFileURL(manifest)).href)).register();
configure(before);
if (${!!tsconfig && 'getMetadata' in Reflect} && process.mainModule && home) own(home + '/../dist/metadata.cjs').emitMetadata(${quote(tsconfig)});`;
}

/**
 * The bundle runs as a module beside the app, and looks for packages in its own package first.
 * Compiled in any other way, its source map is ignored. It takes its `import.meta.url` from
 * `process.argv`, where that must not stay: each module in it would take itself for the main script.
 */
function planBundle(source: string, tree: Housed): Launch {
  const home = findHome(tree) ?? (tree.file && folderOf(tree.file));
  const path = process.getBuiltinModule('node:path');
  const main = path.resolve(process.argv[1] ?? 'app.js');
  const script = asMain(
    main,
    true,
    `const bundle = moduleAt(process.argv[1] = ${quote(path.resolve(main, '../poolgen-workers.cjs'))});
bundle.paths = [...${home ? `Module._nodeModulePaths(${quote(home)})` : '[]'}, ...bundle.paths];
bundle._compile(source, bundle.filename);
process.argv[1] = main`,
  );
  return { script, main, source };
}
