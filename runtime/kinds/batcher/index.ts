import type { Declaration, Definition } from '../../app/definition.js';
import { batcherFields } from '../../options/schema.js';
import { Batcher } from './batcher.js';
import { createBatcherClient } from './client.js';

export type { BatcherClient } from './types.js';

export function defineBatcher<Client>(declaration: Declaration): Definition<Client, Batcher> {
  return {
    ...declaration,
    kind: 'batcher',
    fields: batcherFields(),
    createService: (child) => new Batcher(child),
    createClient: (child) => createBatcherClient(child) as Client,
  };
}
