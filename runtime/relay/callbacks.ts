import { onBehalfOf, type Caller } from '../app/caller.js';
import type { Supervisor } from '../app/supervisor.js';
import { PoolgenError } from '../base/errors.js';
import type { WorkerSettings } from '../options/settings.js';

/** Runs one of a declaration's callbacks. Its module is imported now, and only on this thread. */
export async function runCallback(
  supervisor: Supervisor,
  caller: Caller | undefined,
  { owner, name, args }: { owner: string; name: string; args: unknown[] },
): Promise<unknown> {
  const child = supervisor.children.find((each) => each.name === owner);
  const callbacks = (child?.options.callbacks ?? {}) as NonNullable<WorkerSettings['callbacks']>;
  if (!Object.hasOwn(callbacks, name)) {
    throw new PoolgenError('POOLGEN_BAD_CONFIG', `${owner} has no callback ${name}`);
  }
  const callback = await callbacks[name]!.load();
  return onBehalfOf(caller, () => callback(...args));
}
