import { build, type BuildOptions, type Metafile, type Plugin } from 'esbuild';
import type { ConfigPath } from '../config/config.js';
import type { Place } from '../diagnostics/place.js';

/** One host to bundle. Paths are absolute. */
export interface BundleJob {
  readonly root: string;
  readonly out: string;
  readonly entry: string;
  readonly tsconfig: string | undefined;
  /** Supplies generated files that are not to be read from the disk. */
  readonly generated: Plugin;
  readonly external: readonly ConfigPath[];
  readonly include: readonly ConfigPath[];
  /** For what is wrong at no place of its own. */
  readonly place: Place;
}

export interface Output {
  readonly code: string;
  readonly map: string | undefined;
  readonly metafile: Metafile;
}

/** The namespace of modules that are no files. */
export const VIRTUAL = 'poolgen';

/** CommonJS has no `import.meta`. Libraries mostly use its URL to make a `require`. */
const MODULE_URL = `const poolgenModuleUrl = require('node:url').pathToFileURL(__filename).href;`;

/** The package throws unless a framework vouches for the server, which is where workers are. */
const serverOnly: Plugin = {
  name: 'server-only',
  setup(bundler) {
    bundler.onResolve({ filter: /^server-only$/ }, ({ path }) => ({ path, namespace: VIRTUAL }));
    bundler.onLoad({ filter: /^server-only$/, namespace: VIRTUAL }, () => ({ contents: '' }));
  },
};

/** Runs esbuild once. It rejects with a `BuildFailure`. */
export async function runBundler(
  { root, entry, tsconfig, generated }: BundleJob,
  plugin: Plugin,
  options: BuildOptions,
  prelude = '',
): Promise<Output> {
  const { outputFiles, metafile } = await build({
    ...options,
    absWorkingDir: root,
    entryPoints: [entry],
    ...(tsconfig !== undefined && { tsconfig }),
    plugins: [serverOnly, plugin, generated],
    bundle: true,
    write: false,
    metafile: true,
    logLevel: 'silent',
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    supported: { decorators: false },
    outfile: 'host.cjs',
    banner: { js: `'use strict';${MODULE_URL}${prelude}` },
    define: {
      'import.meta.url': 'poolgenModuleUrl',
      'import.meta.dirname': '__dirname',
      'import.meta.filename': '__filename',
    },
  });
  const textOf = (end: string): string | undefined =>
    outputFiles.find(({ path }) => path.endsWith(end))?.text;
  return { code: textOf('.cjs')!, map: textOf('.map'), metafile };
}
