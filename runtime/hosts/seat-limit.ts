import { TimeLimit } from '../base/time-limit.js';
import { UNKNOWN_SEAT, type AppClaims } from '../wire/claims.js';
import type { Pulse } from './pulse.js';

const FIRST_RECHECK_MS = 2;
const LONGEST_RECHECK_MS = 50;

/** What the limits on one shared host have in common. */
interface Neighbours {
  readonly limits: Set<SeatLimit>;
  readonly pulse: Pick<Pulse, 'ping' | 'isAnswered'>;
  readonly claims: Pick<AppClaims, 'occupant'>;
}

/** A limit for one instance on a shared host. Time in which others have the thread does not count. */
export class SeatLimit extends TimeLimit {
  private readonly since = performance.now();
  /** The ping whose answer comes after the report of the stretch that is under way. */
  private ping: number | undefined;

  constructor(
    private readonly thread: Neighbours,
    private readonly seat: number,
    ms: number,
    expire: () => void,
    isHeld?: () => boolean,
  ) {
    super(ms, expire, isHeld);
    thread.limits.add(this);
  }

  override cancel(): void {
    super.cancel();
    this.thread.limits.delete(this);
  }

  /** That seat has had the thread for this long. */
  discount(seat: number, ms: number): void {
    if (seat === this.seat) return;
    this.due += Math.min(ms, performance.now() - this.since);
    this.ping = undefined;
  }

  protected override remainingMs(): number {
    const remaining = super.remainingMs();
    if (remaining > 0) return remaining;
    const { pulse, claims } = this.thread;
    const occupant = claims.occupant();
    if (occupant === this.seat || occupant === UNKNOWN_SEAT) return 0;
    if (pulse.isAnswered((this.ping ??= pulse.ping()))) return 0;
    return Math.min(FIRST_RECHECK_MS - remaining, LONGEST_RECHECK_MS);
  }
}
