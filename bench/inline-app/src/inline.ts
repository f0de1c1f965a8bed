export class Adder {
  async add(a: number, b: number): Promise<number> {
    return a + b;
  }
}

export class Doubler {
  async onBatch(values: number[]): Promise<number[]> {
    return values.map((value) => value * 2);
  }
}
