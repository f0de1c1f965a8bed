import { once } from 'node:events';
import { watch as watchPaths } from 'chokidar';
import type { BuildOptions } from '../api.js';
import { Rebuilder } from '../dev/rebuilder.js';
import { printFailure, printResult } from './terminal.js';

const WAITING = 'Watching for changes.';

/** Builds now and after every change, until the process is stopped. No failure ends it. */
export async function watch(options: BuildOptions): Promise<void> {
  const rebuilder = new Rebuilder(options, {
    built(result, ms) {
      printResult(result, ms);
      console.log(WAITING);
    },
    failed(error) {
      printFailure(error);
      console.log(WAITING);
    },
    watch: (file): void => void watcher.add(file),
  });
  const watcher = watchPaths(rebuilder.root, {
    ignoreInitial: true,
    ignored: (path, stats) => rebuilder.ignores(path, stats?.isFile() === true),
  });
  watcher.on('error', printFailure).on('all', (event, path) => {
    if (rebuilder.notice(event, path)) rebuilder.buildSoon();
  });
  await once(watcher, 'ready');
  await rebuilder.build();
}
