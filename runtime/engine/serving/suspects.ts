import type { JobJson } from 'bullmq';
import type { Link } from '../link/link.js';

interface Suspect {
  /** Set at its end. */
  readonly recorded: unknown;
  handBack(delay: number): void;
}

/** A job that has outlived this many nodes is taken to be what kills them. */
export const MOST_LOST_NODES = 10;
const SUSPECT_AFTER = 5;
/** Those that must wait come back at different times within this, so that each finds the node free. */
const LONGEST_WAIT_MS = 1000;

const held = new WeakMap<Link, Suspect>();

/**
 * When a job kills its node, all that the node held have outlived it too, and they come back
 * together. A node holds only one job to which that has often happened, so the others stop
 * counting, and only the cause reaches the limit.
 */
export function isSuspect({ stalledCounter, deferredFailure }: JobJson): boolean {
  return stalledCounter >= SUSPECT_AFTER && !deferredFailure;
}

/** Says whether the node may run it now. If not, it has been handed back. */
export function admitSuspect(link: Link, claim: Suspect): boolean {
  const other = held.get(link);
  if (other && !other.recorded) {
    claim.handBack(Math.ceil(Math.random() * LONGEST_WAIT_MS));
    return false;
  }
  held.set(link, claim);
  return true;
}
