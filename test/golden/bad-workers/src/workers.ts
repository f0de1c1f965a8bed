import type { Socket } from 'node:net';
import { Factory, Pool, type JobContext, type WorkerContext } from 'poolgen';

class Money {
  cents = 0;
  format(): string {
    return String(this.cents);
  }
}

interface Nest<T> {
  next: Nest<T[]>;
}

@Pool()
export class Unsendable {
  each(order: { items: { onDone(): void }[] }): void {}
  price(): Promise<Money> {
    return Promise.resolve(new Money());
  }
  tag(id: symbol): void {}
  endless(nest: Nest<string>): void {}
}

@Pool({ isolation: 'inline' })
export class Exempt {
  each(visit: () => void): void {}
}

@Pool({ isolation: 'inline', distributed: true })
export class Remote {
  each(visit: () => void): void {}
  async *lines(): AsyncGenerator<string> {}
}

@Factory({ isolation: 'process' })
export class Member {
  onInit(context: WorkerContext<{ socket: Socket }>): void {}
}

@Pool()
export class Hooks {
  onInit(url: string): void {}
  onError(error: Error): void {}
  onStop(reason: string, code: number): void {}
  onHibernate(): number {
    return 1;
  }
}

@Pool()
export class MoreHooks {
  onInti(): void {}
  onStep(): void {}
  onError(): boolean {
    return true;
  }
  onWake(snapshot: string): void {}
}

@Pool()
export class Reserved {
  then(): void {}
  $stats(): void {}
  twice(first: JobContext, second: JobContext): void {}
}

class Base {
  #secret = 1;
}

@Pool({ hibernateAfter: '1m' })
export class Sleepy extends Base {
  count = 0;
  private socket?: Socket;
}
