import { expect, test } from 'vitest';
import { decode, emptyPayload, encode } from '../../runtime/wire/payload.js';
import { release } from '../../runtime/wire/slabs.js';
import { THREAD } from './support/send.js';

function encoded(fill) {
  const payload = emptyPayload();
  encode(payload, undefined, Buffer.alloc(10_000, fill), THREAD);
  return payload;
}

test('slabs are used again, but not one that still holds a payload', () => {
  const kept = encoded(255);
  const slabs = new Set();
  for (let n = 0; n < 200; n++) {
    const { chunk } = encoded(n);
    slabs.add(chunk);
    release(chunk);
  }
  expect(slabs.size).toBeLessThanOrEqual(3);
  expect(decode(kept.chunk, kept.start).equals(Buffer.alloc(10_000, 255))).toBe(true);
});
