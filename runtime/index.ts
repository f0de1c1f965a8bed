export { Batcher, Cron, Every, Factory, Job, Pool, Scheduler, Worker } from './decorators.js';
export { PoolgenError, type PoolgenErrorCode } from './errors.js';
export type * from './context.js';
export type * from './options/types.js';
export { transfer } from './wire/transfer.js';
