/** About the price of one sleep and wake-up. */
export const SPIN_MS = 0.05;

const MAX_CREDIT = 4;
const MAX_REST = 256;

/** Allows a short busy wait before sleeping, but only while such waits have been paying off. */
export class SpinBudget {
  private credit = 1;
  private rest = 1;
  private skipped = 0;

  constructor(private readonly enabled: boolean) {}

  allows(): boolean {
    if (this.credit > 0) return this.enabled;
    // Out of credit, it tries again now and then, in case the load has changed.
    if (++this.skipped < this.rest) return false;
    this.skipped = 0;
    return true;
  }

  paidOff(): void {
    if (this.credit < MAX_CREDIT) this.credit++;
    else this.rest = 1;
  }

  wasted(): void {
    if (this.credit > 0) this.credit--;
    else this.rest = Math.min(this.rest * 2, MAX_REST);
  }
}
