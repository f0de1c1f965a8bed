// The entry `poolgen/runtime`: what generated code imports on the app's side.

export { appFactory, serve, type App, type AppOptions } from '../app/app.js';
export { callbacksOf, defaultApp } from '../relay/default-app.js';
export { defineTree, nesting } from '../relay/nesting.js';
export { declareTree, type Definition, type Tree } from '../app/definition.js';
export type * from '../clients/signature-checks.js';
export { lateConflicts } from '../app/late-conflicts.js';
export { JobStream } from '../clients/stream.js';
export type * from '../clients/types.js';
export { allHosts } from '../hosts/all-hosts.js';
export { inlineHost } from '../hosts/inline-host.js';
export { processHost } from '../hosts/process-host.js';
export { threadHost } from '../hosts/thread-host.js';
export { defineEndpointPool } from '../kinds/endpoints/index.js';
export { definePool } from '../kinds/pool.js';
export { KeyLimits } from '../pool/key-limits.js';
export { env, lazy } from '../options/deferred.js';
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
