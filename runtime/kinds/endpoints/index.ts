import type { Declaration, Definition } from '../../app/definition.js';
import { definePoolOf } from '../pool.js';
import { EndpointCrew } from './crew.js';
import type { EndpointPoolSettings } from './settings.js';

/** A pool of connections to a cluster. */
export function defineEndpointPool<Client>(declaration: Declaration): Definition<Client> {
  return definePoolOf(
    declaration,
    (pool, settings) => new EndpointCrew(pool, settings as EndpointPoolSettings),
  );
}
