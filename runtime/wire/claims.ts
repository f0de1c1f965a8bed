import { readSync, writeSync } from 'node:fs';
import { INITIAL_SEQ, previousSeq, seqDistance } from './sequence.js';

// The worker claims each job just before it starts, and the app can revoke all that are still
// unclaimed. This one device tells which jobs a crash hit, and lets the app cancel, reorder or move
// work that it has already sent. It also shows the app a thread that is too busy to answer.

export interface AppClaims {
  /** No job after this one has started. */
  claimed(): number;
  /** Revokes unclaimed jobs up to `last`. Those after the returned one never start. */
  revoke(last: number): number;
  /** To be called each quarter of a lap, so that no number grows too old to compare. */
  refresh?(): void;
  /** Reaches a job whose thread is too busy to read the abort message, until `ended`. */
  markAborted?(seq: number): void;
  ended?(seq: number): void;
  /** The seat whose code had a shared host's thread last, `NO_SEAT` or `UNKNOWN_SEAT`. */
  occupant(): number;
}

export interface WorkerClaims {
  /** True if the job is now the worker's own. */
  claim(seq: number): boolean;
  occupy(seat: number): void;
}

/** Code that belongs to no instance, such as a module's own timer. */
export const NO_SEAT = -1;
/** The host does not say who has its thread. */
export const UNKNOWN_SEAT = 0;

// Word offsets. Each has a cache line to itself.
const CLAIMED = 0;
const OCCUPANT = 16;
const ABORTS = 32;
const ABORT_SLOTS = 256;

// For threads, claims are one word of shared memory, and one atomic operation on either side.

export class AppBoard implements AppClaims {
  readonly memory = new SharedArrayBuffer(4 * (ABORTS + ABORT_SLOTS));
  private readonly cells = new Int32Array(this.memory);
  private readonly marked = new Set<number>();

  constructor() {
    this.revoke(INITIAL_SEQ);
  }

  claimed(): number {
    return Atomics.load(this.cells, CLAIMED);
  }

  revoke(last: number): number {
    return Atomics.exchange(this.cells, CLAIMED, last);
  }

  occupant(): number {
    return Atomics.load(this.cells, OCCUPANT);
  }

  markAborted(seq: number): void {
    this.marked.add(seq);
    Atomics.store(this.cells, ABORTS + (seq % ABORT_SLOTS), ~seq);
  }

  /** A mark that stayed would hit the job that gets this number a lap later. */
  ended(seq: number): void {
    if (this.marked.size === 0 || !this.marked.delete(seq)) return;
    Atomics.compareExchange(this.cells, ABORTS + (seq % ABORT_SLOTS), ~seq, 0);
  }
}

export class WorkerBoard implements WorkerClaims {
  private readonly cells: Int32Array;

  constructor(memory: SharedArrayBuffer) {
    this.cells = new Int32Array(memory);
  }

  claim(seq: number): boolean {
    const before = previousSeq(seq);
    return Atomics.compareExchange(this.cells, CLAIMED, before, seq) === before;
  }

  occupy(seat: number): void {
    Atomics.store(this.cells, OCCUPANT, seat);
  }

  isAborted(seq: number): boolean {
    return Atomics.load(this.cells, ABORTS + (seq % ABORT_SLOTS)) === ~seq;
  }
}

/** Words that two processes can both read and write, by their byte offsets. */
export interface SharedWords {
  read(at: number): number;
  /** The other side can see it before any later `read` of this side. */
  write(at: number, value: number): void;
}

/** The words of an unlinked file, which outlive a SIGKILL. */
export class FileWords implements SharedWords {
  private readonly word = new Int32Array(1);
  private readonly fence = new Int32Array(new SharedArrayBuffer(4));

  constructor(private readonly fd: number) {}

  read(at: number): number {
    readSync(this.fd, this.word, 0, 4, at);
    return this.word[0]!;
  }

  write(at: number, value: number): void {
    this.word[0] = value;
    writeSync(this.fd, this.word, 0, 4, at);
    // System calls are no barrier on ARM. An atomic store and then a load order all around them.
    Atomics.store(this.fence, 0, 0);
    Atomics.load(this.fence, 0);
  }
}

// For processes, which share no memory, claims are a ledger. Each side writes its own word and then
// reads the other's, so at least one of them sees the other. If both do, the app counts the job as
// started until the worker says that it declined it.

const CLAIMED_AT = 0;
const REVOKED_AT = 4;
const OCCUPANT_AT = 8;
/** What a process needs to start follows the words. */
export const LEDGER_SIZE = 12;
/** Set above the bits of a revoked number. A worker of format 1 would take a word of 0 for unwritten. */
const WRITTEN = 2 ** 30;

export class AppLedger implements AppClaims {
  /** The last job revoked, until the worker's word has passed it, which that does not by itself. */
  private revoked: number | undefined;

  constructor(private readonly words: SharedWords) {
    words.write(CLAIMED_AT, INITIAL_SEQ);
    words.write(REVOKED_AT, INITIAL_SEQ | WRITTEN);
  }

  claimed(): number {
    const claimed = this.words.read(CLAIMED_AT);
    if (this.revoked !== undefined && seqDistance(claimed, this.revoked) > 0) {
      this.revoked = undefined;
    }
    return this.revoked ?? claimed;
  }

  revoke(last: number): number {
    this.words.write(REVOKED_AT, last | WRITTEN);
    const claimed = this.claimed();
    this.revoked = last;
    return claimed;
  }

  refresh(): void {
    const claimed = this.claimed();
    // The worker may be in the middle of claiming that very job.
    if (this.revoked === undefined) this.words.write(REVOKED_AT, previousSeq(claimed) | WRITTEN);
  }

  occupant(): number {
    return this.words.read(OCCUPANT_AT);
  }
}

export class WorkerLedger implements WorkerClaims {
  private revoked = INITIAL_SEQ;
  private isSkipping = false;

  constructor(
    private readonly words: SharedWords,
    private readonly onDeclined: (seq: number) => void,
  ) {}

  claim(seq: number): boolean {
    if (this.isSkipping && seqDistance(seq, this.revoked) <= 0) return false;
    this.words.write(CLAIMED_AT, seq);
    this.revoked = this.words.read(REVOKED_AT);
    this.isSkipping = seqDistance(seq, this.revoked) <= 0;
    if (this.isSkipping) this.onDeclined(seq);
    return !this.isSkipping;
  }

  occupy(seat: number): void {
    this.words.write(OCCUPANT_AT, seat);
  }
}
