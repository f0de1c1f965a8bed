// Fresh memory costs several times what the copy into it does. So the snapshot of a large argument
// goes into a block of shared memory that is used again and again, and the worker copies it out.

/** Beyond this, as with a long queue of large jobs, snapshots get memory of their own. */
const BUDGET = 64 * 2 ** 20;

export interface Block {
  /** Weak, so that the collector frees what an idle app does not need, or a job never gave back. */
  readonly memory: WeakRef<SharedArrayBuffer>;
  readonly size: number;
  isFree: boolean;
}

let blocks: Block[] = [];

export function borrowBlock(bytes: number): [Block, SharedArrayBuffer] | undefined {
  const size = 2 ** Math.ceil(Math.log2(bytes));
  for (const block of blocks) {
    const memory = block.isFree && block.size === size ? block.memory.deref() : undefined;
    if (memory === undefined) continue;
    block.isFree = false;
    return [block, memory];
  }
  blocks = blocks.filter((block) => block.memory.deref() !== undefined);
  if (blocks.reduce((sum, block) => sum + block.size, size) > BUDGET) return undefined;
  const memory = new SharedArrayBuffer(size);
  blocks.push({ memory: new WeakRef(memory), size, isFree: false });
  return [blocks.at(-1)!, memory];
}

/** No worker may be able to read them any more. */
export function returnBlocks(borrowed: readonly Block[]): void {
  for (const block of borrowed) block.isFree = true;
}
