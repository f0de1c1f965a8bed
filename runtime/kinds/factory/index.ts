import type { SupervisorParts } from '../../pool/supervisor.js';
import { PoolService } from '../../app/pool-service.js';
import { createPool } from '../create-pool.js';
import { FactorySupervisor } from './supervisor.js';
import { availableParallelism } from 'node:os';
import type { Declaration, Definition } from '../../app/definition.js';
import { createView } from '../../clients/view.js';
import type { WorkerSettings } from '../../options/settings.js';
import { FactoryView, LocalFactorySender } from './client.js';

export type * from './types.js';

export function defineFactory<Client>(declaration: Declaration): Definition<Client> {
  return {
    ...declaration,
    kind: 'factory',
    createService(child) {
      const settings = child.settings<WorkerSettings & { hosts?: number }>();
      const hosts =
        settings.isolation === 'inline' ? 1 : (settings.hosts ?? availableParallelism());
      const supervise = (parts: SupervisorParts): FactorySupervisor =>
        new FactorySupervisor(parts, hosts);
      return new PoolService(createPool(child, settings, supervise, { sharesHosts: true }));
    },
    // The user's methods are on the members and the groups, not on the factory itself.
    createClient: (child) => createView(FactoryView, [], new LocalFactorySender(child)) as Client,
  };
}
