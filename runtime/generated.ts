export { env, lazy } from './options/deferred.js';
