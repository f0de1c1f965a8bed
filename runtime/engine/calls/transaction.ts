import { PoolgenError } from '../../base/errors.js';
import type { CallSettings } from '../../options/call.js';

export function transactionNeedsCast(name: string): PoolgenError {
  const message = `A job in a transaction starts only after the commit, so nothing can wait for it there. Use ${name}.$with({ transaction }).$cast`;
  return new PoolgenError('POOLGEN_BAD_CONFIG', message);
}

/** Throws unless the call can be stored through its caller's client. */
export function assertTransactable(name: string, call: CallSettings, isCast: boolean): void {
  if (!isCast) throw transactionNeedsCast(name);
  const refuse = (message: string): PoolgenError => new PoolgenError('POOLGEN_BAD_CONFIG', message);
  // A pool would run the insert on any of its connections, and commit it at once.
  if ('totalCount' in call.transaction!) {
    throw refuse(
      'The transaction is a pg Pool. Give the client from pool.connect() that ran BEGIN',
    );
  }
  if (call.signal || call.onProgress) {
    throw refuse(
      `A cast of ${name} in a transaction cannot have a signal or onProgress, since its job may never exist. Give it an id, and use $job(id)`,
    );
  }
}
