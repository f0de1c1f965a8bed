export function findPeers(): string[] {
  return ['c.example'];
}

export class Connection {
  query(sql: string): string[] {
    return [sql];
  }
}

export class Audit {
  onBatch(_rows: string[]): void {}
}

export class Upkeep {
  prune(): void {}
}
