import type { Declaration, Definition } from '../../app/definition.js';
import { endpointPoolFields } from '../../options/schema.js';
import { createPool } from '../create-pool.js';
import { definePoolOf } from '../pool.js';
import type { EndpointPoolSettings } from './settings.js';
import { EndpointSupervisor } from './supervisor.js';

/** A pool of connections to a cluster. */
export function defineEndpointPool<Client>(declaration: Declaration): Definition<Client> {
  return definePoolOf(declaration, endpointPoolFields(), (child) => {
    const settings = child.settings<EndpointPoolSettings>();
    const traits = { needsKeys: settings.endpoints.balance === 'hash' };
    return createPool(child, settings, (parts) => new EndpointSupervisor(parts, settings), traits);
  });
}
