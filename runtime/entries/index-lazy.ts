// The entry `poolgen` as Node loads it. Workers import it for its decorators, and must not pay for
// `createTasker`, which needs nearly all of the app's side. Bundlers get index.ts, and drop what is
// unused themselves.

import type * as Complete from './index.js';

export {
  Batcher,
  Cron,
  Every,
  Factory,
  Job,
  Pipeline,
  Pool,
  Scheduler,
  Worker,
} from '../options/decorators.js';
export { PoolgenError } from '../base/errors.js';
export { defineValue } from '../wire/define-value.js';
export { transfer } from '../wire/transfer.js';

export const createTasker: typeof Complete.createTasker = (options) => {
  // Only the CommonJS build can always be loaded at once: the other may be halfway through an import.
  const load = process.getBuiltinModule('node:module').createRequire(import.meta.url);
  return (load('./index.cjs') as typeof Complete).createTasker(options);
};
