// A codec copies an object each time that it occurs, which must not get out of hand.
import { beforeAll, describe, expect, test } from 'vitest';
import { decode, emptyPayload, encode, encodeTransient } from '../../runtime/wire/index.js';
import { isFallback } from '../../runtime/wire/payload.js';
import { TYPED } from '../../runtime/wire/tags.js';
import { generate } from './support/codecs.js';
import { assertLikeClone, FLAT, send, THREAD } from './support/send.js';

let methods;
beforeAll(() => {
  ({ methods } = generate(`
    type Json = null | number | string | Json[] | { [key: string]: Json };
    interface Literal { kind: 'literal'; value: number }
    interface Sum { kind: 'sum'; terms: Expression[] }
    interface Negation { kind: 'negation'; of: Expression }
    type Expression = Literal | Sum | Negation;
    interface Jobs {
      objects(): { id?: number }[][];
      numbers(): number[][];
      constants(): null[][];
      sets(): Set<string>[];
      maps(): Map<number, boolean>[];
      texts(): { text: string }[];
      binary(): Uint8Array[];
      loose(): unknown[];
      json(): Json;
      expression(): Expression;
      rows(): { id: number; when: Date; ok: boolean; unit: { name: string } }[];
    }`));
});

const codecOf = (name) => methods.get(name).result;
const range = (length, item = (i) => i) => Array.from({ length }, (_, i) => item(i));
const row = (unit) => (id) => ({ id, when: new Date(id), ok: true, unit });

/** The value as it arrives, and the most memory that the writer had for it at any time. */
function measure(write, name, value, rules) {
  const codec = codecOf(name);
  let peak = 0;
  const watched = {
    write(w, v) {
      try {
        return codec.write(w, v);
      } finally {
        peak = w.at - w.start + w.charged + w.listed;
      }
    },
  };
  const payload = emptyPayload();
  write(payload, watched, value, rules);
  const { chunk, start, attachments } = payload;
  const typed = chunk.bytes[start] === TYPED;
  const fellBack = isFallback(chunk, start);
  return { peak, typed, fellBack, received: decode(chunk, start, codec, attachments?.items) };
}

describe.each([
  ['arguments on a thread', encode, THREAD],
  ['results from a process', encodeTransient, FLAT],
  ['arguments for an old reader', encode, { ...THREAD, hasOldReader: true }],
])('%s', (_, write, rules) => {
  test.each([
    ['objects', Array(10_000).fill({})],
    ['objects', range(2000, (id) => ({ id }))],
    ['numbers', range(2000)],
    ['constants', Array(10_000).fill(null)],
    ['sets', new Set(range(2000, String))],
    ['maps', new Map(range(2000, (i) => [i, true]))],
    ['texts', { text: 'x'.repeat(20_000) }],
    ['texts', { text: 'x'.repeat(40_000) }],
    ['binary', new Uint8Array(70_000)],
    ['loose', { list: range(2000) }],
    ['json', { list: range(2000) }],
  ])('10,000 references to one of the %s cost little, case %#', (name, shared) => {
    const { peak, received } = measure(write, name, Array(10_000).fill(shared), rules);
    expect(peak).toBeLessThan(2 ** 21);
    expect([received.length, received[0] === received[9999]]).toEqual([10_000, true]);
    assertLikeClone(received[0], shared);
  });

  test('the slab of an earlier, large value gives no more room for copies', () => {
    measure(write, 'numbers', [range(100_000)], rules);
    const { peak, typed } = measure(write, 'numbers', Array(1000).fill(range(100)), rules);
    expect([typed, peak < 2 ** 17]).toEqual([false, true]);
  });

  test.each([
    ['rows', range(20_000, row({ name: 'a small object that all rows share' }))],
    ['numbers', Array(3).fill(range(50_000))],
    ['constants', range(100, () => Array(2000).fill(null))],
    ['sets', range(100, () => new Set(range(1000, String)))],
    ['maps', range(100, () => new Map(range(1000, (i) => [i, true])))],
    ['texts', range(100, () => ({ text: '€'.repeat(20_000) }))],
    ['binary', range(20, () => new Uint8Array(70_000))],
  ])('large %s that repeat little are no fallback', (name, value) => {
    // For an old reader they stay with their codec. For any other, it passes them on.
    const [old, current] = [true, false].map((hasOldReader) =>
      measure(write, name, value, { ...rules, hasOldReader }),
    );
    expect([old.typed, current.fellBack]).toEqual([true, false]);
    for (const { received } of [old, current]) {
      expect(received.length).toBe(value.length);
      assertLikeClone(received.at(-1), value.at(-1));
    }
  });
});

describe('a recursive union', () => {
  const one = () => ({ kind: 'literal', value: 1 });

  test('goes by its codec', () => {
    let value = one();
    for (let depth = 0; depth < 40; depth++) {
      const { typed, received } = send(value, { codec: codecOf('expression') });
      expect([typed, received]).toEqual([true, value]);
      value = depth % 3 ? { kind: 'negation', of: value } : { kind: 'sum', terms: [one(), value] };
    }
  });

  test.each([1000, Infinity])('keeps a cycle, with a maxDepth of %d', (maxDepth) => {
    const value = { kind: 'negation' };
    value.of = value;
    const rules = { ...THREAD, maxDepth };
    const { received } = send(value, { codec: codecOf('expression'), rules });
    expect(received.of).toBe(received);
  });
});
