import { Batcher, Cron, Every, Factory, Scheduler, type Tick, type WorkerContext } from 'poolgen';
import { audit, callbacks } from './generated/pools/index.js';

export interface Row {
  user: string;
}

@Batcher({ limit: 100, maxWait: 'never', key: 'user', indexed: true })
export class Audit {
  async onBatch(rows: Iterable<[number, Row]>): Promise<(number | Error)[]> {
    return [...rows].map(([index]) => index);
  }
}

@Scheduler
export class Upkeep {
  @Cron('0 30 2 * * *', { timezone: 'Europe/Berlin' }) prune(): void {}

  @Every('5s', { overlap: 'queue' }) poll(tick: Tick): void {
    tick.reschedule('2h');
  }
}

@Factory({ name: 'rooms', isolation: 'thread', callbacks: { push: './outside.ts#broadcast' } })
export class Room {
  title = '';

  onInit({ args }: WorkerContext<{ title: string }>): void {
    this.title = args.title;
  }

  // Both results are inferred from code that the first build has yet to write.
  async say(text: string) {
    return { heard: await callbacks.rooms.push(this.title, text) };
  }

  log(user: string) {
    return audit.push({ user });
  }
}
