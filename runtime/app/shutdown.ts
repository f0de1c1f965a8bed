import { PoolgenError } from '../base/errors.js';
import { parseDuration } from '../base/duration.js';
import type { Duration } from '../options/types.js';
import { TimeLimit } from '../base/time-limit.js';
import type { Child } from './child.js';
import { whileHeld } from '../base/keep-alive.js';

export interface StopOptions {
  /** After this long, what is left is rejected with `POOLGEN_STOPPED`. The default is to wait. */
  timeout?: Duration | undefined;
}

/** Stops children together. A second call joins the first, and may bring its own timeout. */
export async function shutDown(children: readonly Child[], options?: StopOptions): Promise<void> {
  const timeout = parseDuration(options?.timeout ?? Infinity);
  if (timeout === undefined) {
    const message = `The timeout of stop must be a duration such as 5s, but is ${options?.timeout}`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  }
  for (const child of children) child.stops++;
  const open = children.filter((child) => child.phase === 'open');
  for (const child of open) child.phase = 'sealed';
  for (const child of open) child.started?.seal();
  const stopping = drainAndClose(open);
  for (const child of open) child.stopping = stopping;

  const limit = new TimeLimit(timeout, () => {
    for (const child of children) {
      child.phase = 'closed';
      const message = `${child.name} was stopped before this call could finish`;
      child.started?.abandon(new PoolgenError('POOLGEN_STOPPED', message));
    }
  });
  try {
    await whileHeld(Promise.all(children.map((child) => Promise.resolve(child.stopping))));
  } finally {
    limit.cancel();
  }
}

async function drainAndClose(children: readonly Child[]): Promise<void> {
  // Last to first, so that an `onStop` can still call what was declared before it.
  const remaining = [...children];
  while (remaining.length > 0) {
    // A job that is finishing can hand work to a child that was idle a moment ago.
    const busy = remaining.find((child) => child.started?.isIdle === false);
    if (busy) {
      await busy.started!.idle();
      continue;
    }
    const child = remaining.pop()!;
    child.phase = 'closed';
    await child.started?.suspend('stop');
  }
}
