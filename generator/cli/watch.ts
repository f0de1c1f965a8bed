import { once } from 'node:events';
import { basename, dirname } from 'node:path';
import { watch as watchPaths } from 'chokidar';
import type { BuildOptions, BuildResult } from '../api.js';
import { Builder } from '../builder.js';
import { absolutePath, relativePath } from '../project/paths.js';
import { printFailure, printResult } from './terminal.js';

const INPUT = /\.([cm]?[jt]sx?|json|ya?ml)$/;
/** Editors and git change several files at once, or one file in several steps. */
const SETTLE_MS = 10;

/** Builds now and after every change, until the process is stopped. No failure ends it. */
export async function watch(options: BuildOptions): Promise<void> {
  let builder = new Builder(options);
  const root = options.config ? dirname(absolutePath(builder.cwd, options.config)) : builder.cwd;
  const config = options.config && absolutePath(builder.cwd, options.config);
  const outside = new Set<string>();
  let last: BuildResult | undefined;
  let timer: NodeJS.Timeout | undefined;
  let builds = Promise.resolve();

  const watcher = watchPaths(root, {
    ignoreInitial: true,
    ignored: (path, stats) => {
      if (path === config || outside.has(path)) return false;
      if (/(^|\/)(node_modules|\.[^./][^/]*)(\/|$)/.test(relativePath(root, path))) return true;
      return stats?.isFile() === true && !INPUT.test(path);
    },
  });

  const rebuild = async (): Promise<void> => {
    const start = performance.now();
    const outcome = await builder.build().then(
      (result) => () => printResult((last = result), performance.now() - start),
      (error: unknown) => () => printFailure(error),
    );
    for (const file of builder.inputs()) {
      const isWatched = !relativePath(root, file).startsWith('../') || outside.has(file);
      if (!isWatched && outside.add(file)) watcher.add(file);
    }
    outcome();
    console.log('Watching for changes.');
  };

  watcher.on('error', printFailure).on('all', (event, changed) => {
    const path = absolutePath(changed);
    if (event === 'addDir' || isEcho(event, path, last)) return;
    // Installing a package may change any file that the compiler has cached.
    if (basename(path) === 'package.json') builder = new Builder(options);
    else if (event !== 'change') builder.compiler.forgetImports();
    clearTimeout(timer);
    timer = setTimeout(() => void (builds = builds.then(rebuild)), SETTLE_MS);
  });
  await once(watcher, 'ready');
  await (builds = builds.then(rebuild));
}

/** Whether the event only tells of what the last build did. */
function isEcho(event: string, path: string, last: BuildResult | undefined): boolean {
  if (dirname(path) !== last?.out) return false;
  return (event === 'unlink' ? last.removed : last.files).includes(basename(path));
}
