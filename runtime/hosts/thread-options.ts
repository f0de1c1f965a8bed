import type { WorkerOptions } from 'node:worker_threads';
import { groupFlags, isThreadFlag, printNodeOptions } from '../base/flags.js';
import type { WorkerSettings } from '../options/settings.js';
import type { AppFlags } from './app-flags.js';

/** The flags and variables of a thread: the app's own, and then those of its declaration. */
export function threadOptions(
  app: AppFlags,
  { env, execArgv }: Pick<WorkerSettings, 'env' | 'execArgv'> = {},
): WorkerOptions {
  const options: WorkerOptions = {};
  // Node passes on all of the app's flags by itself, but refuses some in a list. Those hold anyway.
  if (execArgv || app.areAnchored) {
    options.execArgv = [...app.execArgv, ...groupFlags(execArgv ?? [])].filter(isThreadFlag).flat();
  }
  if (env || app.areAnchored) {
    const anchored = app.areAnchored &&
      app.nodeOptions[0] && {
        NODE_OPTIONS: printNodeOptions(app.nodeOptions.filter(isThreadFlag)),
      };
    options.env = { ...process.env, ...anchored, ...env };
  }
  return options;
}
