import { EventEmitter } from 'node:events';

export class Store<Item extends { id: string }> extends EventEmitter {
  /** Keeps an item. */
  save(item: Item): Item[] {
    return [item];
  }

  pluck<Key extends keyof Item>(item: Item, key: Key): Item[Key] {
    return item[key];
  }
}
