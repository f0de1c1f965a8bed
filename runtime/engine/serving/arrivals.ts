import { Latch } from '../../base/latch.js';
import type { Claim } from './claim.js';

/**
 * Jobs that are asked for together come back in any order. This holds each until the requests that
 * were under way with it have been answered, and passes them on in the order of the queue.
 */
export class Arrivals {
  private readonly requests = new Set<Promise<unknown>>();
  private readonly waiting: Claim[] = [];
  private readonly passed = new Latch();

  /** A server that `answersInOrder` can mix up only the answers of one tick. */
  constructor(
    private readonly answersInOrder: boolean,
    private readonly pass: (claim: Claim) => void,
  ) {}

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

  /** Resolves once the jobs that have been asked for by now have been passed on. */
  async caughtUp(): Promise<void> {
    await Promise.allSettled([...this.requests]);
    if (this.waiting.length > 0) await this.passed.wait();
  }

  /** One that `isAlone` has come to an empty queue, so the other requests will bring nothing. */
  add(claim: Claim, isAlone: boolean): void {
    if (this.waiting.push(claim) > 1) return;
    if (this.answersInOrder || isAlone) process.nextTick(this.passOn);
    else void Promise.allSettled([...this.requests]).then(this.passOn);
  }

  private readonly passOn = (): void => {
    for (const claim of this.waiting.splice(0).sort(byTurn)) this.pass(claim);
    this.passed.open();
  };
}

function byTurn(a: Claim, b: Claim): number {
  return (
    (a.stored.priority ?? 0) - (b.stored.priority ?? 0) ||
    a.stored.timestamp - b.stored.timestamp ||
    (a.data.serial ?? 0) - (b.data.serial ?? 0)
  );
}
