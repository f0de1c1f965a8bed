import { PoolgenError } from '../base/errors.js';

/** What Node's permission model calls a need, and the flag that grants it. */
export type Need = readonly [scope: string, flag: string];

export const THREADS: Need = ['worker', '--allow-worker'];

/** Fails a start once and for all, where trying again could not help. */
export function assertPermitted(isolation: string, needs: readonly Need[], more = ''): void {
  const lacking = needs.filter(([scope]) => process.permission?.has(scope) === false);
  if (lacking.length === 0) return;
  const flags = lacking.map(([, flag]) => flag).join(' ');
  throw new PoolgenError(
    'POOLGEN_START_FAILED',
    `Under Node's permission model, isolation: ${isolation} needs ${flags}${more}`,
  );
}

/** Bun takes a limit for a worker, and ignores it. */
export function assertLimitsHold(limits: { maxHeapMb?: number; stackMb?: number }): void {
  if (!process.versions.bun || !(limits.maxHeapMb ?? limits.stackMb)) return;
  throw new PoolgenError('POOLGEN_BAD_CONFIG', 'Bun cannot enforce maxHeapMb or stackMb');
}
