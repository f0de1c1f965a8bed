import { Alarm } from '../base/alarm.js';
import type { TimeLimit } from '../base/time-limit.js';
import { UNKNOWN_SEAT, type AppClaims } from '../wire/claims.js';
import type { AppMessage } from '../wire/messages.js';
import type { Pulse } from './pulse.js';
import { SeatLimit } from './seat-limit.js';

const ROUND_MS = 1000;

interface SharedHost {
  readonly jobs: { readonly size: number; hasDropped(seat: number): boolean };
  readonly seats: ReadonlyMap<number, { readonly isInHook: boolean }>;
  post(message: AppMessage): void;
  recall(): void;
}

/** What a host needs only if it has many instances, any of which can hold up the others. */
export class SharedThread {
  readonly limits = new Set<SeatLimit>();
  /** The seats whose instances are being ended by force. */
  readonly evicting = new Set<number>();
  private round: Alarm | undefined;

  constructor(
    private readonly host: SharedHost,
    readonly pulse: Pulse,
    readonly claims: AppClaims,
  ) {}

  /** The seat whose code has the thread, if the host says. */
  get occupant(): number | undefined {
    const seat = this.claims.occupant();
    return seat === UNKNOWN_SEAT ? undefined : seat;
  }

  get isHeldByGivenUp(): boolean {
    const { occupant, evicting } = this;
    if (occupant === undefined) return evicting.size > 0;
    return evicting.has(occupant) || this.host.jobs.hasDropped(occupant);
  }

  /** Ends one instance by force, and spares the others unless it keeps the thread. */
  evict(seat: number): void {
    if (this.evicting.has(seat)) return;
    this.evicting.add(seat);
    this.host.recall();
    this.host.post({ type: 'evict', seat });
    this.pulse.ping();
  }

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
