// What a payload or a decoded value keeps alive follows its own size.
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { returnBlocks } from '../../runtime/wire/blocks.js';
import { compact, decode, emptyPayload, encode } from '../../runtime/wire/payload.js';
import { refusal, THREAD } from './support/send.js';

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

test('a small payload does not share the slab of a large one', () => {
  for (const length of [9000, 100_000]) {
    encoded(Array.from({ length }, (_, i) => `item ${i}`));
    expect(heldBy([encoded(1)])).toBe(64 * 1024);
  }
});

test('nor the slab that a codec grew before it gave up', () => {
  const codec = { write: (w) => w.numbers(Array(9000).fill(0.5)) && false };
  expect(heldBy([encoded('x'.repeat(20_000), codec)])).toBe(64 * 1024);
});

describe('borrowed blocks', () => {
  const rules = { ...THREAD, borrows: true };
  const bytes = new Uint8Array(2 ** 24);
  const expectBlock = (codec) => {
    const payload = emptyPayload();
    encode(payload, codec, bytes, rules);
    expect(payload.attachments.blocks).toHaveLength(1);
    returnBlocks(payload.attachments.blocks);
  };

  // Five of these would be over the budget.
  test('go back when the value is refused', () => {
    for (let i = 0; i < 5; i++) expect(refusal([bytes, Symbol()], { rules }).code).toMatch(/SEND/);
    expectBlock(undefined);
  });

  test('go back when a codec gives up', () => {
    for (let i = 0; i < 5; i++) expectBlock({ write: (w, v) => w.binary(v) && false });
  });
});

describe('an error does not keep alive', () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');

  async function isCollected(reference) {
    await setImmediate();
    collect();
    return reference.deref() === undefined;
  }

  test.each([new Error('x'), new DOMException('x')])('the bytes that it came in', async (sent) => {
    const receive = () => {
      const payload = encoded([sent, Array(20_000).fill(0.5)]);
      return [read(payload)[0], new WeakRef(payload.chunk.bytes.buffer)];
    };
    const [error, memory] = receive();
    expect([await isCollected(memory), error.message]).toEqual([true, 'x']);
  });

  test('the slab of the value that it refused', async () => {
    let [writer, memory] = [];
    const codec = { write: (w) => ((writer = w), false) };
    const value = {
      large: Array(20_000).fill(0.5),
      get last() {
        memory = new WeakRef(writer.bytes.buffer);
        return Symbol();
      },
    };
    const error = refusal(value, { codec });
    expect([await isCollected(memory), error.code]).toEqual([true, 'POOLGEN_NOT_SENDABLE']);
  });
});
