export class Jobs {
  add(a: number, b: number): number {
    return a + b;
  }
}
