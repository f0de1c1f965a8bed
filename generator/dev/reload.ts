import type { DevChild } from '../../runtime/options/dev-contract.js';

export function isInline(child: DevChild): boolean {
  return child.settings().isolation === 'inline';
}

/** The children that have had workers, and may have more. */
export function inUse(children: readonly DevChild[]): DevChild[] {
  return children.filter(
    ({ phase, started }) => phase === 'open' && started && started.stats().state !== 'idle',
  );
}

/** Replaces a declaration's workers. From now on, no job starts on the old ones. */
export function reload(child: DevChild): void {
  // A failure to start reaches the calls, and the app's events.
  const ignore = (): void => {};
  // That the old code loaded is no reason to keep retrying the new.
  if (child.service.pool) child.service.pool.supervisor.hasLoaded = false;
  // Members share hosts, which must all end first. An engine's consumer restarts in two steps.
  if (child.definition.kind === 'factory' || child.definition.isDistributable) {
    return void child.restart().catch(ignore);
  }
  // Not waiting for the suspension lets each worker be replaced as it ends, so that one long job
  // does not hold up the next call.
  void child.service.suspend('restart');
  child.emit('restart', {});
  child.service.start().catch(ignore);
}
