/** The URLs to visit. It hands out each one once, when asked, and ends when no visit is left. */
export class Frontier implements AsyncIterable<string> {
  /** Handed out, and not yet reported as visited. */
  underWay = 0;
  private readonly seen: Set<string>;
  private readonly waiting: string[];
  private wake = () => {};

  constructor(start: string) {
    this.seen = new Set([start]);
    this.waiting = [start];
  }

  visited(links: string[]): void {
    for (const link of links) {
      if (!this.seen.has(link)) this.waiting.push(link);
      this.seen.add(link);
    }
    this.underWay--;
    this.wake();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<string> {
    while (this.waiting.length > 0 || this.underWay > 0) {
      if (this.waiting.length === 0) {
        await new Promise<void>((resolve) => (this.wake = resolve));
      } else {
        this.underWay++;
        yield this.waiting.shift()!;
      }
    }
  }
}
