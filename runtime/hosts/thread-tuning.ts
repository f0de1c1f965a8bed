import type { WorkerOptions } from 'node:worker_threads';
import type { WorkerSettings } from '../options/settings.js';
import { appFlags } from './app-flags.js';
import { assertHonoured } from './requirements.js';
import { threadOptions } from './thread-options.js';

/** V8 lets these override the limit of every thread. */
const HEAP_FLAG = /^--max[-_](old[-_]space|heap)[-_]size[\w-]*/;

const warned = new Set<string>();

/** What a declaration's settings ask of a thread, on top of the app's own flags. */
export function tunedThreadOptions(name: string, settings: WorkerSettings): WorkerOptions {
  assertHonoured('thread', settings);
  const { env, maxHeapMb, stackMb } = settings;
  const app = appFlags();
  const heapFlag = [...app.execArgv, ...app.nodeOptions]
    .map(([flag]) => HEAP_FLAG.exec(flag!)?.[0])
    .find(Boolean);
  if (maxHeapMb && heapFlag) warn(name, 'maxHeapMb', `the app's ${heapFlag} overrides it`);
  if (env?.TZ !== undefined && !isAppZone(env.TZ)) {
    warn(name, 'env.TZ', "its dates keep the app's time zone");
  }
  const resourceLimits = {
    ...(maxHeapMb && { maxOldGenerationSizeMb: maxHeapMb }),
    ...(stackMb && { stackSizeMb: stackMb }),
  };
  return { ...threadOptions(app, settings), resourceLimits };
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
