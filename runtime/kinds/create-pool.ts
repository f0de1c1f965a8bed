import type { Child } from '../app/child.js';
import type { WorkerSettings } from '../options/settings.js';
import type { PoolSpec, PoolTraits } from '../pool/assembly.js';
import { Pool } from '../pool/pool.js';
import type { PoolSupervisor } from '../pool/supervisor.js';
import type { Nesting } from '../relay/nesting.js';

/** The pool that runs a declaration's jobs in this process. */
export function createPool<S extends PoolSupervisor>(
  child: Child,
  settings: WorkerSettings,
  createSupervisor: PoolSpec<S>['createSupervisor'],
  traits: PoolTraits & Partial<Pick<PoolSpec<S>, 'usesClients' | 'owner'>> = {},
): Pool<S> {
  const { definition, supervisor } = child;
  return new Pool({
    owner: child,
    settings,
    methods: definition.methods,
    tree: supervisor.tree,
    hosts: supervisor.tree.hosts,
    copies: settings.isolation !== 'inline' || !child.isDeclaredInline,
    usesClients: definition.usesClients === true,
    async load() {
      // Stacks are to point at TypeScript inline too, and maps are read as a module loads.
      if (!traits.runsClosures) process.setSourceMapsEnabled(true);
      return (await definition.load!()).dispatcher;
    },
    request: (host, caller, request) =>
      (supervisor.tree.nesting as Nesting).relay(supervisor, host, caller, request),
    createSupervisor,
    ...traits,
  });
}
