/** Something to wait for that can happen again and again. It costs nothing while nobody waits. */
export class Latch {
  private waiting: Promise<void> | undefined;
  private settle: { resolve(): void; reject(error: unknown): void } | undefined;

  wait(): Promise<void> {
    return (this.waiting ??= new Promise((resolve, reject) => (this.settle = { resolve, reject })));
  }

  open(): void {
    this.settle?.resolve();
    this.waiting = this.settle = undefined;
  }

  fail(error: unknown): void {
    this.settle?.reject(error);
    this.waiting = this.settle = undefined;
  }
}
