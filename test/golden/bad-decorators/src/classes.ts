import { Batcher, Cron, Every, Job, Pool, Scheduler, Worker, type Tick } from 'poolgen';

let changing = 4;
const local = (): number => 0;

@Pool({ name: 'twin' })
class NotExported {}

@Pool({ name: 'twin' })
export class NeedsArguments {
  constructor(readonly url: string) {}
}

@Worker
export abstract class Abstract {}

@Pool({ size: Number(process.env.SIZE), concurrency: changing, sise: 2, mode: local })
export class NotConstant {
  @Job({ priority: 'urgent' }) run(): void {}
  @Job({ timeout: '1s' }) private hidden(): void {}
  @Job({ timeout: '1s' }) field = (): void => {};
  @Cron('* * * * *') outside(): void {}
  ticks(tick: Tick): void {}
}

@Pool({ name: 'createApp', callbacks: { push: () => {} } })
export class Clashing {}

@Batcher({ key: 'usr', indexed: true })
export class Keyed {
  onBatch(rows: [number, { user: string }][]): void {}
}

@Batcher({ indexed: true })
export class Unpaired {
  onBatch(rows: string[]): void {}
}

@Batcher()
export class NoList {
  onBatch(row: number): void {}
}

@Batcher()
export class NoHandler {
  onBatches(rows: string[]): void {}
}

@Scheduler()
export class Upkeep {
  @Every('never') poll(): void {}
  @Cron('0 25 * * *') late(): void {}
  @Cron('0 0 30 2 *') impossible(): void {}
  @Cron('0 0 29 2 *') leap(): void {}
  @Cron('@daily', { timezone: 'Europe/Berlinn' }) lost(): void {}
  @Every('5s') needy(table: string): void {}
}
