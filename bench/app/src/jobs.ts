import { transfer } from 'poolgen';
import { burn, invoice, stamp, type Invoice, type Order } from './work.js';

const cache: object[] = [];

export class Jobs {
  add(a: number, b: number): number {
    return a + b;
  }

  invoice(order: Order): Invoice {
    return invoice(order);
  }

  untyped(order: unknown): unknown {
    return invoice(order as Order);
  }

  burn(seed: number, rounds: number): number {
    return burn(seed, rounds);
  }

  echo(text: string): string {
    return text;
  }

  copy(bytes: Uint8Array): Uint8Array {
    return stamp(bytes);
  }

  move(bytes: Uint8Array): Uint8Array {
    return transfer(stamp(bytes));
  }

  /** Fills the heap with what hibernation does not save. */
  fill(entries: number): number {
    for (let i = 0; i < entries; i++) cache.push({ key: `entry ${i}`, hits: i });
    return cache.length;
  }
}
