import { availableParallelism } from 'node:os';
import type { Pool } from '../pool/pool.js';
import type { HostSetup } from '../wire/messages.js';
import type { AnyDispatcher } from '../worker/dispatcher.js';
import type { Host } from './host.js';
import { InlineHost } from './inline-host.js';
import { planLaunch } from './launch.js';
import { ProcessHost } from './process-host.js';
import { ThreadHost } from './thread-host.js';

/** Starts a host of the pool's isolation, which runs up to `concurrency` jobs at once. */
export function createHost(pool: Pool, concurrency: number): Host {
  const { child, settings, attempts } = pool;
  const { definition } = child;
  const { tree } = child.supervisor;
  const isInline = settings.isolation === 'inline';
  const setup: HostSetup = {
    name: child.name,
    treeId: tree.id,
    idPrefix: pool.idPrefix,
    concurrency,
    rules: pool.rules,
    spin: availableParallelism() > 1 && !/^(0|off|false|no)$/i.test(process.env.POOLGEN_SPIN ?? ''),
    usesClients: definition.usesClients === true,
    isLowPriority: settings.priority === 'low',
    recycleHeapMb: isInline ? undefined : settings.recycleAfter.heapMb,
  };
  if (!isInline) {
    const RemoteHost = settings.isolation === 'thread' ? ThreadHost : ProcessHost;
    return new RemoteHost(attempts, setup, planLaunch(tree), settings.maxHeapMb);
  }
  const load = async (): Promise<AnyDispatcher> => {
    // Stacks are to point at TypeScript here too, and maps are read as a module loads.
    if (definition.kind !== 'tasker') process.setSourceMapsEnabled(true);
    return (await definition.load()).dispatcher;
  };
  return new InlineHost(attempts, setup, {
    copies: pool.copies,
    load,
    callerOf: (job) => ({ pool, job }),
  });
}
