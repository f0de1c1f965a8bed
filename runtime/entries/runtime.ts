// The entry `poolgen/runtime`: the core, the kinds that have no entry of their own, and all types.

export * from './core.js';
export { defineTree } from '../relay/released-tree.js';
export type * from '../clients/signature-checks.js';
export type * from '../clients/types.js';
export { defineEndpointPool } from '../kinds/endpoints/index.js';
export type { Dispatcher, ErrorModules } from '../wire/index.js';
export * from '../kinds/factory/index.js';
export { defineTasker, type Tasker } from '../kinds/tasker.js';
export * from '../kinds/batcher/index.js';
export type { PipelineClient } from '../kinds/pipeline/types.js';
export type { SchedulerClient } from '../kinds/scheduler/types.js';
export type {
  DistributedBatcherClient,
  DistributedFactoryClient,
  DistributedHubClient,
  DistributedPoolClient,
  DistributedSchedulerClient,
} from '../engine/types.js';
