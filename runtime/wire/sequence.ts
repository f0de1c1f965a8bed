// The jobs on a host are numbered in sequence. The numbers wrap within V8's small integers.

const BITS = 30;
const MASK = 2 ** BITS - 1;

/** The number before a host's first job. It is just below the wrap, so that every test crosses that. */
export const INITIAL_SEQ = MASK - 20;

export function nextSeq(seq: number): number {
  return (seq + 1) & MASK;
}

export function previousSeq(seq: number): number {
  return (seq - 1) & MASK;
}

/** How far `seq` is ahead of `other`, or behind if negative. They must be within half a lap. */
export function seqDistance(seq: number, other: number): number {
  return ((seq - other) << (32 - BITS)) >> (32 - BITS);
}

/** Whether `seq` comes after `after`, and no later than `last`. It may be of any age. */
export function isBetween(seq: number, after: number, last: number): boolean {
  return ((seq - after - 1) & MASK) < ((last - after) & MASK);
}

export function startsQuarterLap(seq: number): boolean {
  return (seq & (MASK >> 2)) === 0;
}
