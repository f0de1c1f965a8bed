import { NO_SEAT, type WorkerClaims } from '../wire/claims.js';
import type { Outbox } from './outbox.js';

/** Shorter stretches are not worth a message. */
export const NOTABLE_MS = 5;
const SEAT = Symbol('poolgen.seat');

type Resource = { [SEAT]?: number };

/**
 * Tells the app whose code has the thread of a shared host. The app can then tell a member that is
 * stuck from one that only waits for its turn, even when a job blocks after an `await`.
 */
export class Occupancy {
  /** Callbacks can nest. The innermost is last. */
  private readonly running: number[] = [];
  private occupant = NO_SEAT;
  private since = 0;
  private stretchMs = 0;

  constructor(
    private readonly claims: WorkerClaims,
    private readonly outbox: Pick<Outbox, 'report'>,
  ) {
    claims.occupy(NO_SEAT);
  }

  /** From now on, each callback belongs to the instance whose code set it up. */
  followCallbacks(): void {
    const { createHook, executionAsyncResource } = process.getBuiltinModule('node:async_hooks');
    createHook({
      init: (_id, _type, _trigger, resource: Resource) => {
        resource[SEAT] = this.running.at(-1) ?? NO_SEAT;
      },
      before: () => this.enter((executionAsyncResource() as Resource)[SEAT] ?? NO_SEAT),
      after: () => this.leave(),
    }).enable();
  }

  enter(seat: number): void {
    this.switchTo(seat);
    this.running.push(seat);
  }

  leave(): void {
    this.switchTo(this.running.at(-2) ?? this.occupant);
    this.running.pop();
  }

  private switchTo(seat: number): void {
    const now = performance.now();
    if (this.running.length > 0) this.stretchMs += now - this.since;
    this.since = now;
    if (seat === this.occupant) return;
    const { occupant, stretchMs: ms } = this;
    this.occupant = seat;
    this.stretchMs = 0;
    if (ms > NOTABLE_MS) this.outbox.report({ type: 'occupied', seat: occupant, ms });
    this.claims.occupy(seat);
  }
}
