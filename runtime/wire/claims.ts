import { readSync, writeSync } from 'node:fs';

// Jobs that are sent to a host are numbered in sequence. The worker claims each one just before it
// starts, and the app can revoke all that are still unclaimed. This one device tells which jobs a
// crash hit, and lets the app cancel, reorder or move work that it has already sent.

export interface Claims {
  /** For the worker: true if the job is now its own. */
  claim(seq: number): boolean;
  /** For the app: no job after this one has started. */
  claimed(): number;
  /** For the app: revokes unclaimed jobs up to `last`. Those after the returned one never start. */
  revoke(last: number): number;
}

/** Sequence numbers wrap within the range of V8's small integers. */
const SEQ_MASK = 2 ** 30 - 1;

export function nextSeq(seq: number): number {
  return (seq + 1) & SEQ_MASK;
}

export function previousSeq(seq: number): number {
  return (seq - 1) & SEQ_MASK;
}

/** How far `seq` is ahead of `other`. It is negative when `seq` is the earlier one. */
export function seqDistance(seq: number, other: number): number {
  return ((seq - other) << 2) >> 2;
}

const CLAIMED = 0;
const ABORTS = 32;
const ABORT_SLOTS = 256;

/** For threads: one word of shared memory, and one atomic operation on either side. */
export class ClaimBoard implements Claims {
  private readonly cells: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(4 * (ABORTS + ABORT_SLOTS))) {
    this.cells = new Int32Array(memory);
  }

  claim(seq: number): boolean {
    const before = previousSeq(seq);
    return Atomics.compareExchange(this.cells, CLAIMED, before, seq) === before;
  }

  claimed(): number {
    return Atomics.load(this.cells, CLAIMED);
  }

  revoke(last: number): number {
    return Atomics.exchange(this.cells, CLAIMED, last);
  }

  /** Reaches a job whose thread is too busy to read the abort message. */
  markAborted(seq: number): void {
    Atomics.store(this.cells, ABORTS + (seq % ABORT_SLOTS), ~seq);
  }

  isAborted(seq: number): boolean {
    return Atomics.load(this.cells, ABORTS + (seq % ABORT_SLOTS)) === ~seq;
  }
}

const CLAIMED_AT = 0;
const REVOKED_AT = 4;
/** A bundled worker's source follows the two words. */
export const LEDGER_SIZE = 8;

/**
 * For processes, which share no memory: two words of an unlinked file, which outlive a SIGKILL.
 * Each side writes its own word and then reads the other's, so at least one of them sees the
 * other. If both do, the app counts the job as started until the worker says that it declined it.
 */
export class ClaimLedger implements Claims {
  private readonly word = new Int32Array(1);
  private revoked = 0;
  private skipping = false;

  constructor(
    private readonly fd: number,
    private readonly onDeclined?: (seq: number) => void,
  ) {}

  claim(seq: number): boolean {
    if (this.skipping && seqDistance(seq, this.revoked) <= 0) return false;
    this.write(CLAIMED_AT, seq);
    const revoked = this.read(REVOKED_AT);
    // Only a new value counts. The distance to an old one wraps around, given enough jobs.
    this.skipping = revoked !== this.revoked && seqDistance(seq, revoked) <= 0;
    this.revoked = revoked;
    if (this.skipping) this.onDeclined?.(seq);
    return !this.skipping;
  }

  claimed(): number {
    return this.read(CLAIMED_AT);
  }

  revoke(last: number): number {
    this.write(REVOKED_AT, last);
    return this.read(CLAIMED_AT);
  }

  private read(position: number): number {
    readSync(this.fd, this.word, 0, 4, position);
    return this.word[0]!;
  }

  private write(position: number, value: number): void {
    this.word[0] = value;
    writeSync(this.fd, this.word, 0, 4, position);
  }
}
