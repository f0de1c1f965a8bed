import type { Chunk } from './chunk.js';
import type { Codec } from './codec.js';
import { GeneralReader, UNFINISHED } from './general-reader.js';
import { readerFor, unreadable } from './payload.js';
import { TYPED } from './tags.js';

const STEP_BYTES = 16 * 1024;

/**
 * Decodes a payload in steps, of which the first is taken at once. So is all of it, if a codec wrote
 * it or it lies in shared memory, which is used again.
 */
export class Decoding {
  value: unknown = UNFINISHED;
  failure: { error: unknown } | undefined = undefined;
  private readonly read: () => unknown;

  constructor(chunk: Chunk, start: number, codec: Codec | undefined, items: unknown[] | undefined) {
    const r = readerFor(chunk, start, items);
    const general = new GeneralReader(r, chunk.isShared ? Infinity : STEP_BYTES);
    this.read = chunk.bytes[start] === TYPED ? () => codec!.read(r) : () => general.step();
    this.step();
  }

  get isDone(): boolean {
    return this.value !== UNFINISHED;
  }

  /** Returns `isDone`. */
  step(): boolean {
    try {
      if (!this.isDone) this.value = this.read();
    } catch (thrown) {
      this.value = undefined;
      this.failure = { error: unreadable(thrown) };
    }
    return this.isDone;
  }
}
