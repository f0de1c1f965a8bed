export class Counter {
  private calls = 0;

  /** Changes its state, so that every call has something to store. */
  add(a: number, b: number): number {
    this.calls++;
    return a + b;
  }
}
