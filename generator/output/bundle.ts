import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import type { Plugin } from 'esbuild';
import { HOST_FILE, type Files } from '../../templates/index.js';
import type { Config } from '../config/config.js';
import type { Report } from '../diagnostics/report.js';
import type { Compiler } from '../project/compiler.js';
import { absolutePath } from '../project/paths.js';
import { bundle, type HostBundle } from './bundle-host.js';
import { VIRTUAL } from './bundle-run.js';

/** Bundles the host of a build. The embedding module among `files` is still empty, so it does not hold itself. */
export function bundleWorkers(
  files: Files,
  config: Config,
  tsconfig: string | undefined,
  compiler: Compiler,
  report: Report,
): Promise<HostBundle> {
  const { root, out } = config;
  const generated = fromMemory(out, files, compiler);
  const entry = `${out}/${HOST_FILE}`;
  return bundle({ ...config.bundle!, root, out, entry, tsconfig, generated }, report);
}

/** Generated files are not on disk yet, and will not be if the build fails or only checks. */
function fromMemory(out: string, files: Files, compiler: Compiler): Plugin {
  const nameOf = (path: string): string | undefined => {
    const name = `${basename(path).replace(/\.[jt]s$/, '')}.ts`;
    return dirname(path) === out && files.has(name) ? name : undefined;
  };
  return {
    name: 'poolgen',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ path, importer, namespace, kind, resolveDir }) => {
        const from = absolutePath(namespace === VIRTUAL ? `${resolveDir}/${VIRTUAL}` : importer);
        if (from.includes('/node_modules/')) return undefined;
        const isPath = path.startsWith('.') || isAbsolute(path);
        const target = absolutePath(dirname(from), path);
        const name =
          (isPath ? nameOf(target) : undefined) ?? nameOf(compiler.resolve(path, from) ?? '');
        if (name !== undefined) return { path: absolutePath(out, name) };
        return isPath && nameOf(from) ? bundler.resolve(target, { kind, resolveDir }) : undefined;
      });
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        const name = nameOf(absolutePath(path));
        if (name === undefined) return undefined;
        return { contents: files.get(name)!, loader: 'ts', resolveDir: nearestFolder(out) };
      });
    },
  };
}

/** esbuild resolves nothing from a folder that does not exist. */
function nearestFolder(path: string): string {
  return existsSync(path) ? path : nearestFolder(dirname(path));
}
