import { allocate, Chunk } from './chunk.js';
import type { Payload } from './encoded.js';

/** A chunk costs several hundred bytes itself, so the smallest payloads share one of this size. */
const SHARED_BYTES = 1024;
/** A payload may hold on to this many times its own size. */
const SLACK = 4;

let shared: Chunk | undefined;
let used = 0;

/**
 * Moves a payload that will be kept for long out of its slab, which it would otherwise keep alive
 * whole. It does nothing when there is little to gain, as on a second call.
 */
export function compact(payload: Payload): void {
  const { chunk, start, end } = payload;
  const size = end - start;
  if (chunk === undefined || chunk.bytes.length <= Math.max(SHARED_BYTES, size * SLACK)) return;
  let target: Chunk;
  let at = 0;
  if (size * SLACK > SHARED_BYTES) {
    target = new Chunk(allocate(size));
  } else {
    if (shared === undefined || used + size > SHARED_BYTES) {
      shared = new Chunk(allocate(SHARED_BYTES));
      used = 0;
    }
    target = shared;
    at = used;
    used += size;
  }
  chunk.bytes.copy(target.bytes, at, start, end);
  payload.chunk = target;
  payload.start = at;
  payload.end = at + size;
}
