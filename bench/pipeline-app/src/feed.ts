import { setTimeout } from 'node:timers/promises';
import type { WorkerContext } from 'poolgen';

export const BATCH = 100;

const lineAt = (id: number): string => `${id},sku-${id % 1000},${id % 7}`;

export async function* lines(count: number): AsyncGenerator<string> {
  for (let id = 0; id < count; id++) yield lineAt(id);
}

export async function* batches(count: number): AsyncGenerator<string[]> {
  for (let id = 0; id < count; id += BATCH) {
    yield Array.from({ length: BATCH }, (_, i) => lineAt(id + i));
  }
}

class Counted {
  protected count = 0;
  protected acked = 0;

  onInit({ args }: WorkerContext<number>): void {
    this.count = args;
  }

  onAck(): void {
    this.acked++;
  }
}

export class Feed extends Counted {
  read(): AsyncGenerator<string> {
    return lines(this.count);
  }
}

export class BatchFeed extends Counted {
  read(): AsyncGenerator<string[]> {
    return batches(this.count);
  }
}

export class SlowSink {
  async onBatch(batch: string[]): Promise<number> {
    return setTimeout(2, batch.length);
  }
}
