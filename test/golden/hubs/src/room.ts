import { Factory, Job, type WorkerContext } from 'poolgen';

@Factory({ name: 'hub', hibernateAfter: '5m' })
export class Room {
  private title = '';

  onInit({ args }: WorkerContext<{ title: string }>): void {
    this.title = args.title;
  }

  describe(): { title: string } {
    return { title: this.title };
  }

  async *history(): AsyncGenerator<string> {}

  @Job({ retry: { attempts: 3 } })
  say(text: string): number {
    return text.length;
  }
}
