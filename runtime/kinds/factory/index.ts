import { availableParallelism } from 'node:os';
import type { Declaration, Definition } from '../../app/definition.js';
import { PoolSender } from '../../clients/sender.js';
import { createView } from '../../clients/view.js';
import type { WorkerSettings } from '../../options/settings.js';
import { Pool } from '../../pool/pool.js';
import { FactoryView } from './client.js';
import { FactoryCrew } from './crew.js';

export type * from './types.js';

export function defineFactory<Client>(declaration: Declaration): Definition<Client> {
  return {
    ...declaration,
    kind: 'factory',
    createService(child) {
      const settings = child.settings<WorkerSettings & { hosts?: number }>();
      const hosts =
        settings.isolation === 'inline' ? 1 : (settings.hosts ?? availableParallelism());
      return new Pool(child, settings, (pool) => new FactoryCrew(pool, hosts));
    },
    // The user's methods are on the members and the groups, not on the factory itself.
    createClient: (child) => createView(FactoryView, [], new PoolSender(child)) as Client,
  };
}
