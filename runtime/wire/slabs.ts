import { allocate, Chunk } from './chunk.js';

// Fresh memory costs page faults and collections, so a slab is used again once its writer has moved
// on and all its payloads are released. One whose payload is never released is left to the collector.

export const SLAB_BYTES = 64 * 1024;

/** Weak, so that an idle app keeps none. */
const free: WeakRef<Chunk>[] = [];

export function takeSlab(): Chunk {
  while (free.length > 0) {
    const slab = free.pop()!.deref();
    if (slab === undefined) continue;
    slab.users = 1;
    return slab;
  }
  return new Chunk(allocate(SLAB_BYTES));
}

export function release(chunk: Chunk): void {
  if (--chunk.users === 0 && chunk.bytes.length === SLAB_BYTES) free.push(new WeakRef(chunk));
}
