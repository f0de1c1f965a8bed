import { Factory } from 'poolgen';

@Factory({ name: 'hub', retry: { attempts: 2 }, timeout: '1s' })
export class Room {
  say(text: string): void {}
}

@Factory({ name: 'hub', retry: { attempts: 3, backoff: '1s' }, timeout: 1000 })
export class User {
  greet(): void {}
}

export class Plain {
  say(text: string): void {}
}
