import type { Claim } from './claim.js';

/**
 * Jobs that are asked for together come back in any order. This holds each until the requests that
 * were under way with it have been answered, and passes them on in the order of the queue.
 */
export class Arrivals {
  private readonly requests = new Set<Promise<unknown>>();
  private waiting: Claim[] = [];

  constructor(private readonly pass: (claim: Claim) => void) {}

  get isExpecting(): boolean {
    return this.requests.size > 0;
  }

  /** The request must `add` its job before it settles. */
  async expect<T>(request: Promise<T>): Promise<T> {
    this.requests.add(request);
    try {
      return await request;
    } finally {
      this.requests.delete(request);
    }
  }

  add(claim: Claim): void {
    if (this.waiting.push(claim) > 1) return;
    void Promise.allSettled([...this.requests]).then(() => {
      const claims = this.waiting.sort(byTurn);
      this.waiting = [];
      for (const each of claims) this.pass(each);
    });
  }
}

function byTurn(a: Claim, b: Claim): number {
  return (
    (a.stored.priority ?? 0) - (b.stored.priority ?? 0) ||
    a.stored.timestamp - b.stored.timestamp ||
    (a.data.serial ?? 0) - (b.data.serial ?? 0)
  );
}
