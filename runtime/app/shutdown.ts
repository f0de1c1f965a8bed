import { Alarm } from '../base/alarm.js';
import { Latch } from '../base/latch.js';
import { PoolgenError } from '../base/errors.js';
import { parseDuration } from '../base/duration.js';
import type { Duration } from '../options/types.js';
import { TimeLimit } from '../base/time-limit.js';
import type { Child } from './child.js';
import { whileHeld } from '../base/keep-alive.js';

/** How often a stop that waits looks for leases and streams that nobody will give back. */
const LOOK_MS = 50;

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
  const stopping = drainAndClose(open, children);
  for (const child of open) child.stopping = stopping;

  const awaited = children.map((child) => child.stopping);
  const limit = new TimeLimit(timeout, () => {
    for (const [index, child] of children.entries()) {
      // It has stopped, and has been started again since.
      if (child.phase === 'open' || child.stopping !== awaited[index]) continue;
      child.phase = 'closed';
      const message = `${child.name} was stopped before this call could finish`;
      child.started?.abandon(new PoolgenError('POOLGEN_STOPPED', message));
    }
  });
  try {
    await whileHeld(Promise.all(awaited.map((stopping) => Promise.resolve(stopping))));
  } finally {
    limit.cancel();
  }
}

/** Those of `all` that an earlier stop is draining may still need the `open` ones. */
async function drainAndClose(open: readonly Child[], all: readonly Child[]): Promise<void> {
  const remaining = [...open];
  const change = new Latch();
  const awaited = new Set<Child>();
  while (remaining.length > 0) {
    // A job that is finishing can hand work to a child that was idle a moment ago.
    const busy = all.filter(
      (child) =>
        child.started?.isIdle === false && (child.phase === 'sealed' || remaining.includes(child)),
    );
    // Last to first, so that an `onStop` can still call what was declared before it.
    const next = busy[0]
      ? busy[0].supervisor.tree.nesting?.keeperToClose(busy, remaining)
      : remaining.at(-1);
    if (next !== undefined) {
      remaining.splice(remaining.indexOf(next), 1);
      next.phase = 'closed';
      await next.started?.suspend('stop');
      continue;
    }
    for (const child of busy.filter((each) => !awaited.has(each))) {
      awaited.add(child);
      void child.started!.idle().then(() => awaited.delete(child) && change.open());
    }
    const later = new Alarm(LOOK_MS, () => change.open());
    await change.wait();
    later.cancel();
  }
}
