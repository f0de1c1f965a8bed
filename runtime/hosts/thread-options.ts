import type { WorkerOptions } from 'node:worker_threads';
import { groupFlags, isThreadFlag, printNodeOptions } from '../base/flags.js';
import type { WorkerSettings } from '../options/settings.js';
import { appFlags } from './app-flags.js';

/** V8 lets these override the limit of every thread. */
const HEAP_FLAG = /^--max[-_](old[-_]space|heap)[-_]size[\w-]*/;

const warned = new Set<string>();

/** What a declaration's settings, and the app's own flags, ask of a thread. */
export function threadOptions(name: string, settings: WorkerSettings): WorkerOptions {
  const { env, execArgv, maxHeapMb, stackMb } = settings;
  const app = appFlags();
  const heapFlag = [...app.execArgv, ...app.nodeOptions]
    .map(([flag]) => HEAP_FLAG.exec(flag!)?.[0])
    .find(Boolean);
  if (maxHeapMb && heapFlag) warn(name, 'maxHeapMb', `the app's ${heapFlag} overrides it`);
  if (env?.TZ !== undefined && !isAppZone(env.TZ)) {
    warn(name, 'env.TZ', "its dates keep the app's time zone");
  }

  const options: WorkerOptions = {
    resourceLimits: {
      ...(maxHeapMb && { maxOldGenerationSizeMb: maxHeapMb }),
      ...(stackMb && { stackSizeMb: stackMb }),
    },
  };
  // Node passes on all of the app's flags by itself, but refuses some in a list. Those hold anyway.
  if (execArgv || app.areAnchored) {
    options.execArgv = [...app.execArgv, ...groupFlags(execArgv ?? [])].filter(isThreadFlag).flat();
  }
  if (env || app.areAnchored) options.env = { ...process.env, ...env };
  if (app.areAnchored && app.nodeOptions[0]) {
    const NODE_OPTIONS = printNodeOptions(app.nodeOptions.filter(isThreadFlag));
    options.env = { ...process.env, NODE_OPTIONS, ...env };
  }
  return options;
}

function isAppZone(timeZone: string): boolean {
  const zoneOf = (options?: object): string =>
    new Intl.DateTimeFormat('en', options).resolvedOptions().timeZone;
  try {
    return timeZone === process.env.TZ || zoneOf({ timeZone }) === zoneOf();
  } catch {
    return false;
  }
}

function warn(name: string, option: string, reason: string): void {
  const message = `The ${option} of ${name} does not hold on a thread, as ${reason}. Use isolation: process`;
  if (!warned.has(message)) process.emitWarning(message, 'PoolgenWarning');
  warned.add(message);
}
