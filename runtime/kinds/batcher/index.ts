import type { Declaration, Definition } from '../../app/definition.js';
import { batcherFields } from '../../options/schema.js';
import { Batcher } from './batcher.js';
import { createBatcherClient } from './client.js';

export type { BatcherClient } from './types.js';

const NOT_FOR_ITEMS = ['delay', 'at'] as const;

export function defineBatcher<Client>(declaration: Declaration): Definition<Client, Batcher> {
  return {
    ...declaration,
    kind: 'batcher',
    fields: batcherFields(),
    findUnfit(options) {
      const message = 'is not an option for an item of a batch';
      const names = this.isDistributable ? NOT_FOR_ITEMS : [...NOT_FOR_ITEMS, 'id' as const];
      const given = names.filter((name) => options[name] !== undefined);
      return given.map((name) => ({ path: [name], at: 'key', message }));
    },
    createService: (child) => new Batcher(child),
    createClient: (child) => createBatcherClient(child) as Client,
  };
}
