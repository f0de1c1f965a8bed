import { PoolgenError } from '../base/errors.js';
import type { WorkerSettings } from '../options/settings.js';
import type { Isolation } from '../options/types.js';

/** What Node's permission model calls a need, and the flag that grants it. */
export type Need = readonly [scope: string, flag: string];

export const THREADS: Need = ['worker', '--allow-worker'];

/** Fails a start once and for all, where trying again could not help. */
export function assertPermitted(isolation: Isolation, needs: readonly Need[], more = ''): void {
  const lacking = needs.filter(([scope]) => process.permission?.has(scope) === false);
  if (lacking.length === 0) return;
  const flags = lacking.map(([, flag]) => flag).join(' ');
  throw new PoolgenError(
    'POOLGEN_START_FAILED',
    `Under Node's permission model, isolation: ${isolation} needs ${flags}${more}`,
  );
}

/** The options that other runtimes would take and ignore. */
const IGNORED: Record<string, Partial<Record<Isolation, (keyof WorkerSettings)[]>>> = {
  bun: { thread: ['maxHeapMb', 'stackMb', 'execArgv'], process: ['maxHeapMb', 'stackMb'] },
  deno: { thread: ['stackMb', 'execArgv'], process: ['execArgv'] },
};

export function assertHonoured(isolation: Isolation, settings: WorkerSettings): void {
  for (const [runtime, ignored] of Object.entries(IGNORED)) {
    const option = process.versions[runtime] && ignored[isolation]?.find((key) => settings[key]);
    if (!option) continue;
    const message = `${runtime} cannot honour ${option} with isolation: ${isolation}`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
}
