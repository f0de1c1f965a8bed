import { types } from 'node:util';
import { borrowBlock, returnBlocks, type Block } from './blocks.js';
import { copyBytes } from './chunk.js';
import { detach } from './transfer.js';

/** What travels beside a payload's bytes, which hold indexes into `items`. */
export interface Attachments {
  /** ArrayBuffers that poolgen now owns, SharedArrayBuffers, long strings, objects that Node clones. */
  items: unknown[];
  /** True if any came from `transfer`. */
  moved: boolean;
  /** The items, other than ArrayBuffers, that must be in `postMessage`'s transfer list. */
  ports?: object[];
  /** What the items that are `[memory]` have borrowed. */
  blocks?: Block[] | undefined;
}

/** Gathers one value's attachments. Nothing is taken from the sender before `accept`. */
export class Collector {
  private readonly items: unknown[] = [];
  private readonly moving = new Map<object, number>();
  private blocks: Block[] | undefined;

  add(item: object | string): number {
    return this.items.push(item) - 1;
  }

  /** Copies the bytes into a borrowed block. Returns -1 if there is none to be had. */
  lend(bytes: Uint8Array): number {
    const [block, memory] = borrowBlock(bytes.length) ?? [];
    if (!block || !memory) return -1;
    copyBytes(bytes, Buffer.from(memory), 0);
    (this.blocks ??= []).push(block);
    return this.add([memory]);
  }

  move(item: object): number {
    const index = this.moving.get(item) ?? this.add(item);
    this.moving.set(item, index);
    return index;
  }

  /** Gives back what was borrowed for a value that will not be sent. */
  discard(): void {
    if (this.blocks) returnBlocks(this.blocks);
  }

  accept(): Attachments {
    const attachments: Attachments = { items: this.items, moved: this.moving.size > 0 };
    if (this.blocks) attachments.blocks = this.blocks;
    for (const [item, index] of this.moving) {
      if (types.isArrayBuffer(item)) this.items[index] = detach(item);
      else (attachments.ports ??= []).push(item);
    }
    return attachments;
  }
}
