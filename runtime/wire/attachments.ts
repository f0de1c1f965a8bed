import { types } from 'node:util';
import { detach } from './transfer.js';

/** What travels beside a payload's bytes, which hold indexes into `items`. */
export interface Attachments {
  /** ArrayBuffers that poolgen now owns, SharedArrayBuffers, long strings, objects that Node clones. */
  items: unknown[];
  /** True if any came from `transfer`. */
  moved: boolean;
  /** The items, other than ArrayBuffers, that must be in `postMessage`'s transfer list. */
  ports?: object[];
}

/** Gathers one value's attachments. Nothing is taken from the sender before `accept`. */
export class Collector {
  private readonly items: unknown[] = [];
  private readonly moving = new Map<object, number>();

  add(item: object | string): number {
    return this.items.push(item) - 1;
  }

  move(item: object): number {
    const index = this.moving.get(item) ?? this.add(item);
    this.moving.set(item, index);
    return index;
  }

  accept(): Attachments {
    const attachments: Attachments = { items: this.items, moved: this.moving.size > 0 };
    for (const [item, index] of this.moving) {
      if (types.isArrayBuffer(item)) this.items[index] = detach(item);
      else (attachments.ports ??= []).push(item);
    }
    return attachments;
  }
}
