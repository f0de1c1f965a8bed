export class Bot {
  describe(): string {
    return 'a bot';
  }

  history(): string[] {
    return [];
  }

  internal(): void {}
}
