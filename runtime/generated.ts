export { env, lazy } from './options/deferred.js';
export * from './wire/index.js';
