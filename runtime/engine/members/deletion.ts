import { PoolgenError } from '../../base/errors.js';
import type { Method } from '../../wire/codec.js';

/** It is the last of the factory's methods, so that it waits its turn as they do. No worker runs it. */
export const DELETE: Method = { name: '$delete', parameters: [] };

export function timerRemoved(factory: string): PoolgenError {
  return new PoolgenError('POOLGEN_REMOVED', `The member of ${factory} was deleted`);
}
