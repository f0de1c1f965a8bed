import { Batcher, Factory } from 'poolgen';
import type { WorkerContext } from 'poolgen';

export class Counter {
  private count = 0;

  next(): number {
    return ++this.count;
  }
}

export class Replica {
  private endpoint = '';

  onInit({ endpoint }: WorkerContext): void {
    this.endpoint = endpoint ?? '';
  }

  address(): string {
    return this.endpoint;
  }
}

@Batcher({ name: 'prices', limit: 3, maxWait: 'never' })
@Batcher({ name: 'threadPrices', limit: 3, maxWait: 'never', isolation: 'thread' })
export class Prices {
  onBatch(items: string[]): (string | Error)[] {
    return items.map((item) => (item ? `${item} of ${items.length}` : new RangeError('No item')));
  }
}

@Factory({ name: 'rooms' })
@Factory({ name: 'threadRooms', isolation: 'thread', hosts: 1 })
export class Room {
  private lines: string[] = [];

  onInit({ args }: WorkerContext<{ title: string }>): void {
    this.lines.push(args.title);
  }

  say(text: string): string {
    this.lines.push(text);
    return this.lines.join(' ');
  }
}
