import { Factory, type WorkerContext } from 'poolgen';

@Factory({ distributed: true })
export class Account {
  #balance = 0;

  onInit(context: WorkerContext<{ notify: () => void }>): void {}

  onWake(fields: { balance: number }): void {}

  watch(listener: () => void): void {}

  async *history(): AsyncGenerator<number> {}
}

@Factory({ distributed: true })
export class Migrated {
  balance = 0;

  onWake(fields: { cents: number }): void {}
}
