import { Holdings } from '../base/holdings.js';
import { NO_SEAT } from '../wire/claims.js';
import type { Request } from '../wire/messages.js';
import type { CallOrigin, SeatListener } from './types.js';

export interface CallingHost<Job> {
  readonly state: string;
  readonly jobs: { get(seq: number): Job | undefined };
  readonly seats: ReadonlyMap<number, SeatListener>;
  /** The seat of its one instance. Absent on a shared host. */
  readonly onlySeat: number | undefined;
}

/** Traces the calls from one host to their jobs and instances, and keeps what those have taken. */
export class CallOrigins<Job extends { readonly seat: number }> {
  /** By seat. What code of no known instance takes is kept under `NO_SEAT`. */
  private readonly holdings = new Map<number, Holdings>();

  constructor(private readonly host: CallingHost<Job>) {}

  find(claimed: Pick<Request, 'seat' | 'seq'>): CallOrigin<Job> {
    const { jobs, seats, onlySeat } = this.host;
    const found = claimed.seq === undefined ? undefined : jobs.get(claimed.seq);
    const seat = onlySeat ?? claimed.seat ?? found?.seat ?? NO_SEAT;
    const job = found?.seat === seat ? found : undefined;
    return { seat: seats.get(seat), job, holdings: this.holdingsOf(seat) };
  }

  /** The instance in this seat has ended, or with `NO_SEAT` the host. */
  ended(seat: number): void {
    this.holdings.get(seat)?.end();
    this.holdings.delete(seat);
  }

  private holdingsOf(seat: number): Holdings {
    const { state, seats } = this.host;
    const holdings = this.holdings.get(seat) ?? new Holdings();
    const isThere = seat === NO_SEAT ? state !== 'ended' : seats.has(seat);
    if (isThere) this.holdings.set(seat, holdings);
    else holdings.end();
    return holdings;
  }
}
