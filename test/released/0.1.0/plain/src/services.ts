import { Batcher, Cron, Factory, Scheduler } from 'poolgen';
import type { JobContext, Tick, WorkerContext } from 'poolgen';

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

export class Mail {
  send(to: string, job: JobContext): string {
    return `${job.id} to ${to}`;
  }
}

@Batcher({ name: 'prices', limit: 3, maxWait: 'never' })
@Batcher({ name: 'threadPrices', limit: 3, maxWait: 'never', isolation: 'thread' })
export class Prices {
  onBatch(items: string[]): (string | Error)[] {
    return items.map((item) => (item ? `${item} of ${items.length}` : new RangeError('No item')));
  }
}

@Scheduler({ name: 'upkeep', isolation: 'thread' })
export class Upkeep {
  @Cron('0 30 2 1 1 *', { timezone: 'Europe/Berlin' })
  prune(): string {
    return 'pruned';
  }

  /** Throws, since a tick has no caller, and a `failed` event is how the app hears of it. */
  ring(tick: Tick): void {
    throw new Error(`Rang for ${tick.scheduledFor.toISOString()}`);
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
