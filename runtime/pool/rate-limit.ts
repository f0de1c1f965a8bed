/** Workers see a start a little after the app does, and not always equally late. */
const MARGIN_MS = 1;

/** Remembers the last `max` starts, so that the limit holds in every window and not just on average. */
export class RateLimit {
  private readonly starts: number[] = [];
  private oldest = 0;

  constructor(private readonly limit: { readonly max: number; readonly per: number }) {}

  /** Milliseconds until the next start is allowed. */
  wait(): number {
    const { starts, limit } = this;
    if (starts.length < limit.max) return 0;
    return starts[this.oldest]! + limit.per + MARGIN_MS - performance.now();
  }

  record(): void {
    this.starts[this.oldest] = performance.now();
    this.oldest = (this.oldest + 1) % this.limit.max;
  }
}
