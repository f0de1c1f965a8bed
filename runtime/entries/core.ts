// The entry `poolgen/runtime/core`: all that an app of pools needs. It is apart so that such an app
// loads no other kind.

export { serve, type App } from '../app/app.js';
export { appFactory, type AppOptions, type Loaders } from '../app/create-app.js';
export { errorClasses } from '../app/error-classes.js';
export { callbacksOf, defaultApp } from '../relay/default-app.js';
export { nesting } from '../relay/nesting.js';
export { declareTree, type Definition, type Tree } from '../app/definition.js';
export { lateConflicts } from '../app/late-conflicts.js';
export { JobStream } from '../clients/stream.js';
export { allHosts } from '../hosts/all-hosts.js';
export { inlineHost } from '../hosts/inline-host.js';
export { launchBundle } from '../hosts/launch-bundle.js';
export { launchFiles } from '../hosts/launch-files.js';
export { processHost } from '../hosts/process-host.js';
export { plainThreadHost, threadHost } from '../hosts/thread-host.js';
export { definePool } from '../kinds/pool.js';
export { KeyLimits } from '../pool/key-limits.js';
export { watchOverrun } from '../pool/overrun.js';
export { RateLimit } from '../pool/rate-limit.js';
export { routers } from '../pool/routers.js';
export { lazy } from '../options/deferred.js';
export { env } from '../options/variables.js';
