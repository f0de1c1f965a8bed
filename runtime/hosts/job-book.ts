import type { AppClaims } from '../wire/claims.js';
import { INITIAL_SEQ, isBetween, nextSeq, previousSeq } from '../wire/sequence.js';
import { startsQuarterLap } from '../wire/sequence.js';
import { InFlight } from './in-flight.js';
import type { HostedJob } from './types.js';

/** An attempt that is no longer waited for, though its code runs on. */
interface Dropped {
  readonly seat: number;
  end(this: void): void;
}

/** Which jobs are on one host, and which of them have started. */
export class JobBook<Job extends HostedJob> {
  private readonly jobs = new InFlight<Job>();
  private readonly dropped = new Map<number, Dropped>();
  /** Numbers that came round again while they were in use, and were passed over. */
  private readonly lapped = new Set<number>();
  private lastSent = INITIAL_SEQ;

  /** `claims` is cleared when the host has ended. */
  constructor(private claims: AppClaims | undefined) {}

  get size(): number {
    return this.jobs.size;
  }

  /** The last job that has started, or that never will. */
  get claimed(): number {
    return this.claims?.claimed() ?? this.lastSent;
  }

  get nextSeq(): number {
    return nextSeq(this.lastSent);
  }

  isInUse(seq: number): boolean {
    return this.jobs.get(seq) !== undefined || (this.dropped.size > 0 && this.dropped.has(seq));
  }

  add(job: Job): void {
    this.advance();
    this.jobs.add(job);
  }

  /** Gives the next number to no job. */
  skip(): void {
    this.lapped.add(this.advance());
  }

  /** Whether the worker's refusal of this number is meant for the job that has it. */
  canBeDeclined(seq: number): boolean {
    return !this.lapped.has(seq);
  }

  get(seq: number): Job | undefined {
    return this.jobs.get(seq);
  }

  all(): Job[] {
    return this.jobs.all();
  }

  /** The jobs that the worker has claimed. */
  running(claimed = this.claimed, jobs = this.all()): Job[] {
    return jobs.filter(({ seq }) => this.isClaimed(seq, claimed));
  }

  /** A job whose buffers have moved counts as started, as it cannot be taken back. */
  hasStarted({ seq, isSpent }: Job, claimed = this.claimed): boolean {
    return isSpent || this.isClaimed(seq, claimed);
  }

  markAborted({ seq }: Job): void {
    this.claims?.markAborted?.(seq);
  }

  /** The attempt with this number has ended. Returns its job, unless that was dropped. */
  take(seq: number): Job | undefined {
    if (this.lapped.size > 0) this.lapped.delete(seq);
    this.claims?.ended?.(seq);
    const job = this.jobs.take(seq);
    if (job !== undefined) return job;
    this.dropped.get(seq)?.end();
    this.dropped.delete(seq);
    return undefined;
  }

  /** Takes out every job that has not started, last to first. */
  revoke(): Job[] {
    if (this.size === 0 || this.claims === undefined) return [];
    // Revoking makes a job that cannot be taken back look claimed, so it is not done for nothing.
    if (this.unstarted(this.claimed).length === 0) return [];
    return this.unstarted(this.claims.revoke(this.lastSent)).map(({ seq }) => this.jobs.take(seq)!);
  }

  /** Takes out a job that goes on running. Resolves when it has ended. */
  drop({ seq, seat }: Job): Promise<void> {
    this.jobs.take(seq);
    return new Promise((end) => this.dropped.set(seq, { seat, end }));
  }

  hasDropped(seat: number): boolean {
    return [...this.dropped.values()].some((attempt) => attempt.seat === seat);
  }

  /** Whatever is left counts as started. With `endsCode`, nothing runs on. */
  close(endsCode: boolean): void {
    this.claims = undefined;
    if (endsCode) for (const seq of [...this.dropped.keys()]) this.take(seq);
  }

  private isClaimed(seq: number, claimed: number): boolean {
    return !isBetween(seq, claimed, this.lastSent) || this.lapped.has(seq);
  }

  private unstarted(claimed: number): Job[] {
    const jobs: Job[] = [];
    for (let seq = this.lastSent; seq !== claimed; seq = previousSeq(seq)) {
      const job = this.jobs.get(seq);
      if (job !== undefined && !this.hasStarted(job, claimed)) jobs.push(job);
    }
    return jobs;
  }

  private advance(): number {
    this.lastSent = this.nextSeq;
    if (startsQuarterLap(this.lastSent)) this.claims?.refresh?.();
    return this.lastSent;
  }
}
