import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import { build, type BuildFailure, type Message, type Plugin } from 'esbuild';
import { HOST_FILE, type Files } from '../../templates/index.js';
import type { Config } from '../config/config.js';
import type { Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import type { Compiler } from '../project/compiler.js';
import { absolutePath, isFile } from '../project/paths.js';

/** CommonJS has no `import.meta`. Libraries mostly use its URL to make a `require`. */
const MODULE_URL = `const poolgenModuleUrl = require('node:url').pathToFileURL(require('node:path').resolve(process.argv[1] ?? 'host.cjs')).href;`;

/**
 * Builds the host, with every worker and all that they import, into one CommonJS text. The
 * embedding module among `files` is still empty, so the bundle does not hold itself.
 */
export async function bundleHost(
  files: Files,
  config: Config,
  tsconfig: string | undefined,
  compiler: Compiler,
  report: Report,
): Promise<string> {
  try {
    const { outputFiles } = await build({
      absWorkingDir: config.root,
      entryPoints: [`${config.out}/${HOST_FILE}`],
      ...(tsconfig !== undefined && { tsconfig }),
      plugins: [fromMemory(config.out, files, compiler)],
      bundle: true,
      write: false,
      logLevel: 'silent',
      platform: 'node',
      format: 'cjs',
      target: 'node20',
      supported: { decorators: false },
      // Minified, the text names no path, so it is the same in any folder.
      minify: true,
      keepNames: true,
      lineLimit: 200,
      outfile: 'host.cjs',
      sourcemap: 'external',
      sourcesContent: false,
      banner: { js: `'use strict';${MODULE_URL}` },
      define: { 'import.meta.url': 'poolgenModuleUrl' },
    });
    const textOf = (end: string): string =>
      outputFiles.find(({ path }) => path.endsWith(end))!.text;
    return textOf('.cjs') + inlineMap(textOf('.map'));
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    for (const message of errors) {
      report.error(
        placeOfMessage(message, config.root) ?? config.bundle!.place,
        `The workers cannot be bundled: ${message.text}.`,
        'Change this code, or turn bundle off.',
      );
    }
    return '';
  }
}

/** Stacks name files as the project does, wherever it lies and whatever installed its packages. */
function inlineMap(text: string): string {
  const map = JSON.parse(text) as { sources: string[] };
  map.sources = map.sources.map((path) => path.replace(/^.*(?=node_modules\/)|^(\.\.\/)+/, ''));
  const data = Buffer.from(JSON.stringify(map)).toString('base64');
  return `//# sourceMappingURL=data:application/json;base64,${data}\n`;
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
      bundler.onResolve({ filter: /./ }, ({ path, importer, kind, resolveDir }) => {
        const from = absolutePath(importer);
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

function placeOfMessage({ location }: Message, root: string): Place | undefined {
  const file = location && absolutePath(root, location.file);
  if (!file || !isFile(file)) return undefined;
  const text = readFileSync(file, 'utf8');
  const above = text.split('\n', location.line - 1);
  const start = above.reduce((sum, line) => sum + line.length + 1, location.column);
  return { file, text, start, end: start + location.length };
}
