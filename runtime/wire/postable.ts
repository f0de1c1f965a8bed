import { Chunk } from './chunk.js';
import { decode, emptyPayload, encode, type Attachments, type Rules } from './payload.js';

/** Attachments, ready for `postMessage`. */
export interface Postable {
  readonly items: unknown[];
  readonly moved: readonly object[];
}

/** With `keep`, the result has copies of the buffers, and the originals can be sent again. */
export function toPostable(
  attachments: Attachments | undefined,
  keep: boolean,
): Postable | undefined {
  if (attachments === undefined) return undefined;
  const items = keep ? attachments.items.map(copyIfOwned) : attachments.items;
  const buffers = items.filter((item) => item instanceof ArrayBuffer);
  return { items, moved: [...buffers, ...(attachments.ports ?? [])] };
}

function copyIfOwned(item: unknown): unknown {
  return item instanceof ArrayBuffer ? item.slice(0) : item;
}

/** A value in bytes of its own, which hold on to no slab. */
export interface Packed {
  readonly bytes: ArrayBuffer;
  readonly attachments: Attachments | undefined;
}

export function pack(value: unknown, rules: Rules): Packed {
  const payload = emptyPayload();
  encode(payload, undefined, value, rules);
  const bytes = payload.chunk!.bytes.buffer.slice(payload.start, payload.end) as ArrayBuffer;
  return { bytes, attachments: payload.attachments };
}

export function unpack({ bytes, attachments }: Packed): unknown {
  return decode(new Chunk(bytes), 0, undefined, attachments?.items);
}
