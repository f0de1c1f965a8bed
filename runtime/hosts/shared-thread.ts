import { Alarm } from '../base/alarm.js';
import type { TimeLimit } from '../base/time-limit.js';
import type { AppClaims } from '../wire/claims.js';
import type { Pulse } from './pulse.js';
import { SeatLimit } from './seat-limit.js';

const ROUND_MS = 1000;

interface SharedHost {
  readonly jobs: { readonly size: number };
  readonly seats: ReadonlyMap<number, { readonly isInHook: boolean }>;
}

/** What a host needs only if it has many instances, any of which can hold up the others. */
export class SharedThread {
  readonly limits = new Set<SeatLimit>();
  private round: Alarm | undefined;

  constructor(
    private readonly host: SharedHost,
    readonly pulse: Pulse,
    readonly claims: AppClaims,
  ) {}

  limit(seat: number, ms: number, expire: () => void, isHeld: () => boolean): TimeLimit {
    return new SeatLimit(this, seat, ms, expire, isHeld);
  }

  /** That seat has had the thread for this long. */
  occupied(seat: number, ms: number): void {
    this.pulse.heard();
    for (const limit of this.limits) limit.discount(seat, ms);
  }

  /** Pings now and then, for as long as there is work. */
  follow(): void {
    this.round ??= new Alarm(ROUND_MS, () => {
      const { jobs, seats } = this.host;
      this.round = undefined;
      if (jobs.size === 0 && ![...seats.values()].some((seat) => seat.isInHook)) return;
      if (!this.pulse.isWaiting) this.pulse.ping();
      this.follow();
    });
  }
}
