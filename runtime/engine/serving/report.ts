import type { MemberNames } from '../../base/events.js';
import type { PoolOwner } from '../../pool/owner.js';

interface Reported {
  readonly id: string;
  readonly method: string;
  readArgs(): unknown[];
}

/** Tells this node's listeners of a failure that no caller hears. */
export function reportFailure(
  child: Pick<PoolOwner, 'kind' | 'emit'>,
  job: Reported,
  error: unknown,
  names?: MemberNames,
): void {
  let values: { args: unknown[] } | { items: unknown[] } | undefined;
  try {
    const args = job.readArgs();
    values = child.kind === 'batcher' ? { items: args } : { args };
  } catch {
    // The damage is what is being reported.
  }
  child.emit('failed', { method: job.method, id: job.id, error, ...values, ...names });
}
