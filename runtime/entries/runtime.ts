// The entry `poolgen/runtime`: what generated code imports on the app's side.

export { serve, type App } from '../app/app.js';
export { appFactory, type AppOptions, type Loaders } from '../app/create-app.js';
export { errorClasses } from '../app/error-classes.js';
export { callbacksOf, defaultApp } from '../relay/default-app.js';
export { nesting } from '../relay/nesting.js';
export { defineTree } from '../relay/released-tree.js';
export { declareTree, type Definition, type Tree } from '../app/definition.js';
export type * from '../clients/signature-checks.js';
export { lateConflicts } from '../app/late-conflicts.js';
export { JobStream } from '../clients/stream.js';
export type * from '../clients/types.js';
export { allHosts } from '../hosts/all-hosts.js';
export { inlineHost } from '../hosts/inline-host.js';
export { planBundle } from '../hosts/launch.js';
export { processHost } from '../hosts/process-host.js';
export { plainThreadHost, threadHost } from '../hosts/thread-host.js';
export { defineEndpointPool } from '../kinds/endpoints/index.js';
export { definePool } from '../kinds/pool.js';
export { KeyLimits } from '../pool/key-limits.js';
export { RateLimit } from '../pool/rate-limit.js';
export { routers } from '../pool/routers.js';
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
