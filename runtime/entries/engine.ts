// The entry `poolgen/runtime/engine`. It is apart so that other apps need not load it as they start.

export { distributed } from '../engine/distributed.js';
export { distributedFactory } from '../engine/members/index.js';
export { migrate } from '../engine/link/migrate.js';
