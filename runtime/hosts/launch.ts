import { existsSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { PoolgenError } from '../base/errors.js';

/** Where generated code says that the workers' code is. */
export interface WorkerEntry {
  /** The generated module beside which the worker entry lies, or that entry's bundled text. */
  readonly entry: { readonly beside: string } | { readonly source: string };
  /** Relative to the generated folder. */
  readonly tsconfig?: string;
}

/** The script that a new thread or process runs first. It loads the generated entry. */
export interface Launch {
  /** `source` is an expression that gives the bundled entry's text on the worker's side. */
  script(source: string): string;
  readonly source: string | undefined;
}

const quote = JSON.stringify;

// The scripts are text so that no bundler rewrites them, and they use neither `require` nor static
// imports so that they run whichever `--input-type` the app was started with.
const PRELUDE = `
globalThis[Symbol.for('poolgen.host')] = true;
process.setSourceMapsEnabled(true);
const { createRequire, Module } = process.getBuiltinModule('node:module');`;

export function planLaunch({ entry, tsconfig }: WorkerEntry): Launch {
  if ('source' in entry) return { source: entry.source, script: evaluate };
  // In a CommonJS bundle, `import.meta.url` is undefined.
  const beside = String(entry.beside);
  const sibling = beside.startsWith('file:') ? fileURLToPath(beside) : beside;
  const file = join(dirname(sibling), `host${extname(sibling)}`);
  if (!/[\\/]supervisor\.[cm]?[jt]s$/.test(sibling) || !existsSync(file)) {
    throw new PoolgenError(
      'POOLGEN_START_FAILED',
      `There is no generated worker entry at ${file}. If the app is bundled, set "bundle: true" ` +
        'in poolgen.yaml and build again. Otherwise, compile the whole generated folder.',
    );
  }
  const config = tsconfig === undefined ? undefined : resolve(dirname(file), tsconfig);
  const load = `import(${quote(pathToFileURL(file).href)})`;
  const script = file.endsWith('ts') ? `${registerTsx(file, config)}.then(() => ${load})` : load;
  return { source: undefined, script: () => `{${PRELUDE}\n${script}}` };
}

/** tsx is poolgen's dependency, which under pnpm the user's own files cannot resolve. */
function registerTsx(file: string, tsconfig: string | undefined): string {
  const setConfig = tsconfig && existsSync(tsconfig);
  return `
const own = createRequire(createRequire(${quote(file)}).resolve('poolgen/package.json'));
${setConfig ? `process.env.TSX_TSCONFIG_PATH = ${quote(tsconfig)};` : ''}
globalThis[Symbol.for('poolgen.tsx')] = true;
own('tsx/cjs/api').register();
const manifest = own.resolve('tsx/package.json');
const api = own(manifest).exports['./esm/api'].import.default;
import(new URL(api, process.getBuiltinModule('node:url').pathToFileURL(manifest)).href)
  .then((tsx) => tsx.register())`;
}

/** The bundle runs as a module beside the app. Compiled in any other way, its source map is ignored. */
function evaluate(source: string): string {
  const file = quote(resolve(process.argv[1] ?? 'app.js', '../poolgen-workers.cjs'));
  return `{${PRELUDE}
const bundle = new Module(${file});
bundle.filename = ${file};
bundle.paths = createRequire(${file}).resolve.paths('poolgen');
bundle._compile(${source}, ${file});}`;
}
