// What a payload or a decoded value keeps alive follows its own size.
import { describe, expect, test } from 'vitest';
import { compact, decode, emptyPayload, encode } from '../../runtime/wire/payload.js';
import { THREAD } from './support/send.js';

function encoded(value, codec) {
  const payload = emptyPayload();
  encode(payload, codec, value, THREAD);
  return payload;
}

const read = ({ chunk, start, attachments }) => decode(chunk, start, undefined, attachments?.items);

function heldBy(payloads) {
  const chunks = new Set(payloads.map(({ chunk }) => chunk));
  return [...chunks].reduce((sum, { bytes }) => sum + bytes.buffer.byteLength, 0);
}

describe('compact', () => {
  test('frees waiting payloads from slabs that are full of finished ones', () => {
    const values = Array.from({ length: 500 }, (_, i) => [i, 'x'.repeat(i)]);
    const waiting = values.map((value) => (encoded(Array(4000).fill(0.5)), encoded(value)));
    const size = waiting.reduce((sum, { start, end }) => sum + end - start, 0);
    expect(heldBy(waiting)).toBeGreaterThan(50 * size);
    waiting.forEach(compact);
    expect(heldBy(waiting)).toBeLessThan(2 * size);
    expect(waiting.map(read)).toEqual(values);
  });

  test('keeps attachments', () => {
    const value = [new Uint8Array(70_000).fill(3), 'y'.repeat(40_000)];
    const payload = encoded(value);
    compact(payload);
    expect(heldBy([payload])).toBeLessThanOrEqual(1024);
    expect(read(payload)).toEqual(value);
  });

  test('leaves alone what is empty, large or already compact', () => {
    const done = [encoded(1), encoded('x'.repeat(2000))];
    done.forEach(compact);
    for (const payload of [emptyPayload(), encoded(Array(50_000).fill(0.5)), ...done]) {
      const { chunk, start } = payload;
      compact(payload);
      expect([payload.chunk === chunk, payload.start]).toEqual([true, start]);
    }
  });
});
