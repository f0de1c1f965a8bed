export class Counter {
  private total = 0;

  add(amount: number): number {
    return (this.total += amount);
  }
}
