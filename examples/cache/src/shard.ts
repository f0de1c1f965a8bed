import { Pool, type WorkerContext } from 'poolgen';

/** Under `hash`, a call's first argument picks its worker, so each key lives in one shard. */
@Pool({ name: 'cache', size: 4, mode: 'hash' })
export class Shard {
  private readonly entries = new Map<string, string>();
  private index = 0;

  onInit({ index }: WorkerContext): void {
    this.index = index;
  }

  set(key: string, value: string): void {
    this.entries.set(key, value);
  }

  get(key: string): string | undefined {
    return this.entries.get(key);
  }

  describe(): string {
    return `shard ${this.index} has ${this.entries.size}`;
  }

  /** Stands in for a bug that takes the whole thread down. */
  crash(): void {
    process.exit(1);
  }
}
