export const limit = 3;

export function notify(onDone: () => void): void {
  onDone();
}

class Hidden {}

export class Work {
  resize(file: string): void {}
  ship(order: { customerId: string }): void {}
  clean(): void {}
  private helper(): void {}
}
