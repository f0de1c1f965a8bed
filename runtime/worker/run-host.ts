import { isMainThread } from 'node:worker_threads';
import { loadErrorClasses, type ErrorModules } from '../wire/error-classes.js';
import type { ThreadLink as Handles } from '../wire/messages.js';
import {
  assertFormat,
  staleError,
  type AnyDispatcher,
  type DispatcherLoader,
} from './dispatcher.js';
import { watchHeap } from './heap-gauge.js';
import { ProcessLink } from './process-link.js';
import { serve } from './serve.js';
import { ThreadLink } from './thread-link.js';

export interface HostEntry {
  readonly format: number;
  readonly errors?: ErrorModules | undefined;
  /** Named here so that no bundler drops the module that registers them. */
  readonly values?: unknown;
  readonly dispatchers: readonly (readonly [name: string, load: DispatcherLoader])[];
}

/** Set by the script that starts a host: to a thread's handles, and to `true` in a process. */
const STARTED_BY_POOLGEN = Symbol.for('poolgen.host');

/** The whole life of a worker thread or process. The generated entry calls it. */
export function runHost(entry: HostEntry): void {
  // Tools that import every file of a project must not turn their process into a worker.
  const handles = Reflect.get(globalThis, STARTED_BY_POOLGEN) as Handles | true | undefined;
  if (!handles) return;
  Reflect.deleteProperty(globalThis, STARTED_BY_POOLGEN);
  assertFormat(entry.format);

  const link = handles === true ? new ProcessLink() : new ThreadLink(handles);
  serve(link, {
    prepare({ isLowPriority }, uplink, outbox) {
      if (isLowPriority) lowerOwnPriority();
      uplink.install();
      outbox.lookAtHeap = watchHeap(outbox);
      outbox.occupancy?.followCallbacks();
    },
    load: (name) => loadDispatcher(entry, name),
  });
}

async function loadDispatcher(entry: HostEntry, name: string): Promise<AnyDispatcher> {
  const load = entry.dispatchers.find(([known]) => known === name)?.[1];
  if (load === undefined) throw staleError(`its worker entry does not know ${name}`);
  await loadErrorClasses(entry.errors);
  return (await load()).dispatcher;
}

function lowerOwnPriority(): void {
  // Only Linux gives a thread a priority of its own. Elsewhere it would slow the whole app.
  if (!isMainThread && process.platform !== 'linux') return;
  const { constants, getPriority, setPriority } = process.getBuiltinModule('node:os');
  const low = constants.priority.PRIORITY_BELOW_NORMAL;
  if (getPriority() < low) setPriority(low);
}
