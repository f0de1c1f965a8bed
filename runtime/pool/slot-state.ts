import type { StopReason } from '../base/context.js';

/**
 * ```text
 * vacant ─┐                              ┌─ saving ─┐            ┌─ vacant
 * asleep ─┼─ starting ─ ready ─ draining ┴──────────┴─ closing ──┼─ asleep
 * backoff ┘                                                      ├─ backoff
 *              (a crash or a kill leads here from any state) ────┴─ gone
 * ```
 */
export type SlotState =
  | 'vacant'
  | 'starting'
  | 'ready'
  | 'draining'
  | 'saving'
  | 'closing'
  | 'asleep'
  | 'backoff'
  | 'gone';

/** From the weakest to the strongest. */
const REASONS: readonly StopReason[] = [
  'hibernate',
  'recycle',
  'restart',
  'retire',
  'shrink',
  'stop',
];

/** The reason that holds when a worker is asked to leave twice. */
export function strongerReason(first: StopReason | undefined, second: StopReason): StopReason {
  return first && REASONS.indexOf(first) > REASONS.indexOf(second) ? first : second;
}
