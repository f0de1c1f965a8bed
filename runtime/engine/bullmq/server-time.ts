import type { IQueueBackend } from 'bullmq';

/** The places among each operation's arguments where BullMQ puts this node's `Date.now()`. */
const TIMES: Readonly<Record<string, readonly number[]>> = {
  moveToActive: [12],
  moveToFinished: [15],
  move_to_active: [3],
  move_to_completed: [4],
  move_to_completed_fetch: [4, 9],
  move_to_failed: [5],
  move_active_to_wait: [3],
  move_stalled_jobs_to_wait: [2],
  extend_locks: [4],
  next_signal: [2],
};

/** All of a backend's operations pass through one of these: the first on Redis. */
interface Funnels {
  execCommand?: (client: unknown, name: string, args: unknown[]) => unknown;
  run: (name: string, args: unknown[]) => Promise<{ rows: { next_delay?: unknown }[] }>;
}

const corrected = new WeakSet<IQueueBackend>();

/**
 * BullMQ tells the server the time, and has no option for another clock. So a node that is ahead
 * would start delayed jobs early and, on PostgreSQL, take living nodes' locks for expired. This is
 * needed only on a node whose clock is off.
 */
export function correctClock(
  backend: IQueueBackend,
  clock: { readonly clockOffset: number },
): void {
  if (corrected.has(backend)) return;
  corrected.add(backend);
  const shift = (name: string, args: unknown[]): unknown[] => {
    const places = TIMES[name];
    if (!places) return args;
    return args.map((arg, i) => (places.includes(i) ? Number(arg) + clock.clockOffset : arg));
  };
  const funnels = backend as unknown as Funnels;
  const { execCommand, run } = funnels;
  if (execCommand) {
    funnels.execCommand = (client, name, args) =>
      execCommand.call(backend, client, name, shift(name, args));
    return;
  }
  funnels.run = async (name, args) => {
    const result = await run.call(backend, name, shift(name, args));
    // BullMQ compares this one with the node's clock.
    const row = name === 'next_delay' ? result.rows[0] : undefined;
    if (row?.next_delay) row.next_delay = Number(row.next_delay) - clock.clockOffset;
    return result;
  };
}
