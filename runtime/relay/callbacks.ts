import type { Supervisor } from '../app/supervisor.js';
import { runOnBehalfOf, sharedScope, type Caller } from '../base/caller.js';
import { PoolgenError } from '../base/errors.js';
import type { WorkerSettings } from '../options/settings.js';

/** Runs one of a declaration's callbacks. Its module is imported now, and only on this thread. */
export async function runCallback(
  supervisor: Supervisor,
  caller: Caller | undefined,
  { owner, name, args }: { owner: string; name: string; args: unknown[] },
): Promise<unknown> {
  const declared = supervisor.find(owner)?.options.callbacks ?? {};
  const callbacks = declared as NonNullable<WorkerSettings['callbacks']>;
  if (!Object.hasOwn(callbacks, name)) {
    throw new PoolgenError('POOLGEN_BAD_CONFIG', `${owner} has no callback ${name}`);
  }
  const callback = await sharedScope.runInAsyncScope(() => callbacks[name]!.load());
  if (caller === undefined) return callback(...args);
  // What it takes is the app's, and stays so when the worker ends.
  return runOnBehalfOf({ ...caller, holdings: undefined }, () => callback(...args));
}
