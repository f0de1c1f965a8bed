import { createSecretKey } from 'node:crypto';
import { BlockList } from 'node:net';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import * as wire from '../../runtime/wire/index.js';
import { ARRAY } from '../../runtime/wire/tags.js';
import { assertLikeClone, copy, FLAT, refusal, send, THREAD } from './support/send.js';

const { cloneValue, decode, emptyPayload, encode, encodeTransient, transfer } = wire;
const LARGE = 64 * 1024;

function encoded(value, how = encode) {
  const payload = emptyPayload();
  how(payload, undefined, value, THREAD);
  return () => decode(payload.chunk, payload.start, undefined, payload.attachments?.items);
}

describe.each([
  ['threads', THREAD],
  ['processes', FLAT],
])('between %s', (_, rules) => {
  test('a Buffer stays a Buffer, at any size', () => {
    for (const size of [0, 5, LARGE - 1, LARGE, 3_000_000]) {
      const sent = Buffer.alloc(size, 'poolgen');
      const received = copy({ sent }, { rules }).sent;
      expect([Buffer.isBuffer(received), received.equals(sent)]).toEqual([true, true]);
    }
  });

  test('text of any length survives, in one byte a character or two', () => {
    for (const length of [0, 1, 40, 41, 129, 257, 16_383, 16_384, 32_767, 32_768, 200_000]) {
      const texts = ['é'.repeat(length), `${'a'.repeat(length)}\ud800`, 'after'];
      expect(copy(texts, { rules })).toEqual(texts);
    }
  });

  test('a view brings only the bytes that it shows', () => {
    const received = copy(new Uint16Array([1, 2, 3, 4]).subarray(1, 3), { rules });
    expect([[...received], received.buffer.byteLength]).toEqual([[2, 3], 4]);
  });

  test('instances, subclasses and objects of another realm arrive as structuredClone has them', () => {
    class Account {
      balance = 1;
      close() {}
    }
    class Tagged {
      [Symbol.toStringTag] = 'Tagged';
      kept = 1;
    }
    class Registry extends Map {}
    const foreign = runInNewContext('({ a: [1], d: new Date(1), m: new Map([[1, /x/]]) })');
    const value = [
      new Account(),
      new Tagged(),
      new Registry([[1, 2]]),
      foreign,
      new Array(2 ** 31),
    ];
    value.push(new DataView(new ArrayBuffer(4), 1, 2), new ArrayBuffer(3), Object(1n));
    assertLikeClone(copy(value, { rules }), value);
  });

  test('transfer empties the sender, and two views on one buffer both arrive', () => {
    const bytes = new Uint8Array([1, 2, 3, 4]);
    const received = copy(transfer({ all: [bytes], tail: bytes.subarray(2) }), { rules });
    expect([bytes.length, [...received.all[0]], [...received.tail]]).toEqual([
      0,
      [1, 2, 3, 4],
      [3, 4],
    ]);
    expect(refusal([bytes], { rules }).message).toMatch(/at \[0\] .* already been transferred/);
  });

  test('transfer takes nothing when another part is refused', () => {
    const bytes = new Uint8Array(8);
    expect(refusal([transfer(bytes), Symbol()], { rules }).code).toBe('POOLGEN_NOT_SENDABLE');
    expect(bytes.length).toBe(8);
  });

  test("transfer copies what is not the sender's alone", () => {
    const [pooled, neighbour] = [Buffer.from('one'), Buffer.from('two')];
    const wasm = new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer).fill(7);
    const received = copy(transfer([pooled, wasm]), { rules });
    expect(`${received[0]} ${pooled} ${neighbour}`).toBe('one one two');
    expect([received[1][9], wasm[9]]).toEqual([7, 7]);
  });

  test.each([
    [{ items: [{ onDone() {} }] }, 'the value at .items[0].onDone is a function'],
    [new Map([['k', { 'a b': Symbol() }]]), 'the value at .values()[]["a b"] is a symbol'],
    [[Promise.resolve()], 'the value at [0] is an instance of Promise'],
    [new WeakSet(), 'the value is an instance of WeakSet'],
  ])('what cannot be sent is named by its path, case %#', (value, message) => {
    expect(refusal(value, { rules })).toMatchObject({
      code: 'POOLGEN_NOT_SENDABLE',
      message: `${message}, which cannot be sent`,
    });
  });

  test.each([
    ['text', 'x'.repeat(2000)],
    ['wide text', '€'.repeat(600)],
    ['binary', new Uint8Array(2 * LARGE)],
    ['many parts', Array(500).fill('abc')],
  ])('%s past maxBytes is too large', (_, value) => {
    const error = refusal({ value }, { rules: { ...rules, maxBytes: 1000 } });
    expect(error.code).toBe('POOLGEN_TOO_LARGE');
    expect(error.message).toContain('limits.maxBytes (1000 bytes)');
  });
});

test('maxDepth is exact, and a generous one cannot overflow the stack', () => {
  const nested = (depth) => Array.from({ length: depth }).reduce((inner) => ({ inner }), 0);
  expect(JSON.stringify(copy(nested(1000)))).toBe(JSON.stringify(nested(1000)));
  expect(refusal(nested(1001)).message).toMatch(/^.{1,220} is nested past limits.maxDepth/);
  const rules = { ...THREAD, maxDepth: Infinity };
  expect(refusal(nested(200_000), { rules }).code).toBe('POOLGEN_TOO_LARGE');
});

test('bytes nested too deeply for the stack of the reader are too large', () => {
  const chunk = new wire.Chunk(new ArrayBuffer(400_000));
  chunk.bytes.fill(Buffer.from([ARRAY, 1]));
  expect(() => decode(chunk, 0, undefined, undefined)).toThrow(/nested too deeply/);
});

test('a getter that throws is the cause of the refusal', () => {
  const cause = new Error('not now');
  const value = Object.defineProperty({}, 'late', {
    enumerable: true,
    get() {
      throw cause;
    },
  });
  const message = 'the value at .late could not be read: not now';
  expect(refusal(value)).toMatchObject({ code: 'POOLGEN_NOT_SENDABLE', message, cause });
});

describe('a payload is a snapshot', () => {
  test('of the value when it was encoded', () => {
    const value = { list: [1], small: new Uint8Array(1), large: new Uint8Array(LARGE) };
    const read = encoded(value);
    value.list[0] = value.small[0] = value.large[0] = 9;
    const { list, small, large } = read();
    expect([list[0], small[0], large[0]]).toEqual([1, 0, 0]);
  });

  test('that later payloads and refusals leave alone', () => {
    const values = Array.from({ length: 3000 }, (_, i) => ({ i, text: 'x'.repeat(i % 700) }));
    const reads = values.map((value) => (refusal([value, Symbol()]), encoded(value)));
    expect(reads.map((read) => read())).toEqual(values);
  });

  test.each([encode, encodeTransient])('even if a getter encodes something else', (how) => {
    const value = {
      before: 'a',
      get during() {
        return encoded('x'.repeat(100), how)().length;
      },
      after: 'b',
    };
    expect(encoded(value, how)()).toEqual({ before: 'a', during: 100, after: 'b' });
  });
});

describe('attachments', () => {
  test('hold large binary data, which the receiver adopts', () => {
    expect(send(new Uint8Array(LARGE - 1)).attachments).toBeUndefined();
    const { received, attachments } = send(new Uint8Array(LARGE));
    expect([received.buffer === attachments.items[0], attachments.moved]).toEqual([true, false]);
    expect(send(transfer(new ArrayBuffer(1))).attachments.moved).toBe(true);
    expect(send(transfer(new ArrayBuffer(LARGE)), { rules: FLAT }).attachments).toBeUndefined();
  });

  test('keep shared memory shared', () => {
    const counters = new Int32Array(new SharedArrayBuffer(16), 8, 1);
    cloneValue({ counters }, THREAD).counters[0] = 5;
    expect(counters[0]).toBe(5);
  });

  test("carry Node's cloneable objects", async () => {
    const key = createSecretKey(Buffer.from('secret'));
    const [blob, sameKey, list] = copy([new Blob(['text']), key, new BlockList()]);
    expect([await blob.text(), sameKey.equals(key)]).toEqual(['text', true]);
    expect(list).toBeInstanceOf(BlockList);
  });

  test('list a transferred port, and refuse one that is not', () => {
    const { port1 } = new MessageChannel();
    expect(refusal(port1).message).toMatch(/MessagePort, which cannot be sent without transfer/);
    expect(send(transfer({ port1 })).attachments.ports).toEqual([port1]);
    port1.close();
  });

  test.each([new SharedArrayBuffer(1), new Blob([])])('cannot reach a process', (value) => {
    expect(refusal({ value }, { rules: FLAT }).message).toMatch(
      /at .value .* not to another process/,
    );
  });
});
