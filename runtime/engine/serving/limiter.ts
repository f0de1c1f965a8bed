import type { WorkerSettings } from '../../options/settings.js';

/** Below this, the way to the server and back would eat into the rate. */
const SHORTEST_SLICE_MS = 20;

/**
 * BullMQ counts starts in fixed windows, which lets twice the limit through around a boundary. The
 * limit has to hold in any window, so it is cut into slices that are small enough to do that.
 */
export function limiterFor({ max, per }: NonNullable<WorkerSettings['rateLimit']>): {
  max: number;
  duration: number;
} {
  const share = Math.min(Math.ceil((SHORTEST_SLICE_MS * max) / per), Math.floor(max / 2));
  if (share <= 1) return { max: 1, duration: Math.ceil(per / max) };
  // A window can begin inside one slice and end inside another, so one slice is kept in reserve.
  return { max: share, duration: Math.ceil(per / (Math.floor(max / share) - 1)) };
}
