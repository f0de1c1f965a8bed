// Large values: keys that are written once, decoding in steps, and what a codec passes on.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { GeneralReader, UNFINISHED } from '../../runtime/wire/general-reader.js';
import { Decoding } from '../../runtime/wire/decoding.js';
import { emptyPayload, encode, encodeTransient, toBytes } from '../../runtime/wire/index.js';
import { Reader } from '../../runtime/wire/reader.js';
import { storedRules, toBase64 } from '../../runtime/wire/stored.js';
import { anything } from './support/arbitraries.js';
import { generate } from './support/codecs.js';
import { assertLikeClone, copy, FLAT, refusal, send, THREAD } from './support/send.js';

const seed = Number(process.env.SEED ?? 1);
const range = (length, item = (i) => i) => Array.from({ length }, (_, i) => item(i));
const row = (id) => ({ id, name: `row number ${id}`, unit: { scale: id / 4 } });

function encoded(value, codec, rules = THREAD) {
  const payload = emptyPayload();
  encode(payload, codec, value, rules);
  return payload;
}

/** The value as it arrives when a step ends wherever one can. */
function copyInSteps(value) {
  const { chunk, start, attachments } = encoded(value);
  const reader = new GeneralReader(new Reader(chunk, start, attachments?.items), 1);
  for (;;) {
    const received = reader.step();
    if (received !== UNFINISHED) return received;
  }
}

describe.each([
  ['at once', copy],
  ['in steps', copyInSteps],
])('objects with the same keys, read %s,', (_, copy) => {
  test('arrive as structuredClone has them', () => {
    const property = fc.property(anything, (value) => {
      const list = range(12, (i) => ({ before: i, value: structuredClone(value), after: [i] }));
      assertLikeClone(copy(list), list);
    });
    fc.assert(property, { seed, numRuns: 200 });
  });

  test('keep any key as text, in its order', () => {
    const keys = ['b', '7', '', 'constructor', '"}; throw 1; ({"', '\\', '\u2028\ud800', 'a'];
    for (const all of [keys, keys.toReversed(), [...keys, '__proto__']]) {
      const list = range(300, (i) => Object.fromEntries(all.map((key) => [key, { i }])));
      assertLikeClone(copy(list), list);
    }
  });

  test('keep cycles and shared parts', () => {
    const root = { parent: null, children: [] };
    for (let i = 0; i < 200; i++) {
      const child = { parent: root, children: [] };
      child.children.push({ parent: child, children: root.children });
      root.children.push(child);
    }
    const { children } = copy(root);
    for (const child of children) {
      const [leaf] = child.children;
      expect([leaf.parent === child, leaf.children === children]).toEqual([true, true]);
      expect(Object.keys(child)).toEqual(['parent', 'children']);
    }
  });

  test('may hold errors, instances and lists of numbers', () => {
    const error = (i) => Object.assign(new Error('no'), { list: range(20), row: row(i) });
    const list = range(20, (i) => ({ error: error(i), url: new URL(`a:${i}`), list: range(20) }));
    const received = copy(list);
    expect(received).toEqual(list);
    expect({ ...received[19].error }).toEqual({ ...list[19].error });
  });
});

test('a getter that deletes a later field does not shift the others', () => {
  const fickle = () => ({
    get a() {
      return delete this.b;
    },
    b: 2,
    c: 3,
  });
  expect(copy(range(20, fickle)).at(-1)).toEqual({ a: true, c: 3 });
});

test('keys are written once, but not where the bytes are stored or the reader is old', () => {
  const rows = range(100, (id) => ({ identifier: id }));
  const keysIn = (bytes) => bytes.toString('latin1').split('identifier').length - 1;
  const sent = (rules) => {
    const { chunk, start, end } = encoded(rows, undefined, rules);
    return chunk.bytes.subarray(start, end);
  };
  expect(keysIn(sent(FLAT))).toBeLessThan(12);
  const whole = [toBytes(rows, FLAT), Buffer.from(toBase64(rows, storedRules(FLAT)), 'base64')];
  whole.push(sent({ ...FLAT, hasOldReader: true }));
  expect(whole.map(keysIn)).toEqual([100, 100, 100]);
});

test('keys that differ in one character, or in their length alone, stay apart', () => {
  const keys = range(66, (length) => '\0'.repeat(length)).flatMap((zeros) => [
    zeros,
    ...range(zeros.length, (at) => `${zeros.slice(0, at)}ÿ${zeros.slice(at + 1)}`),
  ]);
  const value = Object.fromEntries(keys.map((key, i) => [key, i]));
  for (const received of [copy(value), copy(value)]) expect(Object.keys(received)).toEqual(keys);
});

test('a runtime that forbids code from text gets the same objects', () => {
  const script = `
    import { cloneValue } from 'poolgen/runtime/worker';
    const rows = Array.from({ length: 500 }, (_, id) => ({ id, ok: true }));
    console.log(JSON.stringify(cloneValue(rows, ${JSON.stringify(THREAD)}).at(-1)));`;
  const flags = ['--disallow-code-generation-from-strings', '--input-type=module', '-e', script];
  expect(`${execFileSync(process.execPath, flags)}`).toBe('{"id":499,"ok":true}\n');
});

test('a large payload outlasts the next, though they were written in the same slab', () => {
  const values = [30_000, 9000, 30_000, 20_000].map((n) => range(n, (i) => `${n} ${i}`));
  const received = values
    .map((value) => encoded(value))
    .map(({ chunk, start }) => new Reader(chunk, start).unknown());
  expect(received).toEqual(values);
});

describe('with a declared type', () => {
  let codecOf;
  beforeAll(() => {
    const { methods } = generate(`
      type Json = null | number | string | Json[] | { [key: string]: Json };
      interface Link { next?: Link }
      interface Jobs {
        rows(): { id: number; name: string; unit: { scale: number } }[];
        json(): Json;
        logged(): [string, Error];
        links(): Link;
        chains(): Link[];
        numbers(): number[];
        grid(): number[][];
        nothings(): null[];
        names(): Map<number, string>;
        loose(): { meta: unknown };
        areas(): { area: number }[];
      }`);
    codecOf = (name) => methods.get(name).result;
  });

  const chain = (depth) => range(depth - 1).reduce((next) => ({ next }), {});
  const asResult = (name) => ({ codec: codecOf(name), write: encodeTransient });
  const sendAs = (name, value) => send(value, asResult(name));

  test.each([
    ['rows', range(20_000, row)],
    ['json', Object.fromEntries(range(20_000, (i) => [`key ${i}`, [i, null]]))],
    ['numbers', range(200_000)],
    ['nothings', Array(200_000).fill(null)],
    ['names', new Map(range(20_000, (i) => [i, `name ${i}`]))],
    ['loose', { meta: range(20_000, row) }],
  ])('large %s are read in many steps, and are no fallback', (name, value) => {
    const payload = emptyPayload();
    encodeTransient(payload, codecOf(name), value, THREAD);
    const decoding = new Decoding(payload.chunk, payload.start, codecOf(name), undefined);
    let steps = 1;
    while (!decoding.step()) steps++;
    expect(steps).toBeGreaterThan(8);
    expect(decoding.value).toEqual(value);
    expect(sendAs(name, value).fellBack).toBe(false);
  });

  test('any depth up to the limit is no fallback', () => {
    for (const depth of [1, 249, 251, 1000]) {
      const { received, fellBack } = sendAs('links', chain(depth));
      expect([JSON.stringify(received), fellBack]).toEqual([JSON.stringify(chain(depth)), false]);
    }
    expect(refusal(chain(1001), { codec: codecOf('links') }).code).toBe('POOLGEN_TOO_LARGE');
  });

  test('a long value is held to no tighter limits than a short one', () => {
    const options = { ...asResult('rows'), rules: { ...THREAD, maxDepth: 2 } };
    expect(copy(range(9000, row), options)).toEqual(range(9000, row));
  });

  test('a value that gets too long inside an error arrives whole', () => {
    const error = Object.assign(new Error('no'), { stack: '', body: Buffer.alloc(4000, 7) });
    for (let length = 55_000; length < 140_000; length += 1000) {
      const options = { codec: { ...codecOf('logged') }, write: encodeTransient };
      const [text, { body }] = copy(['x'.repeat(length), error], options);
      expect([text.length, error.body.equals(body)]).toEqual([length, true]);
    }
  });

  test('a value of some tens of kB stays with its codec', () => {
    expect(sendAs('rows', range(1000, row)).typed).toBe(true);
  });

  test('an argument stays with its codec at any size, and is checked to its end', () => {
    const rows = range(20_000, row);
    const options = { codec: { ...codecOf('rows') } };
    expect(send(rows, options)).toMatchObject({ typed: true, received: { length: 20_000 } });
    expect(send([...rows, { id: 'a misfit' }], options).fellBack).toBe(true);
  });

  test('a codec is spared the second long value in a row, and checks the next short one', () => {
    const { write, read } = codecOf('rows');
    let starts = 0;
    const codec = { read, write: (w, value) => ++starts > 0 && write(w, value) };
    const values = [range(9000, row), range(8000, row), [{ id: 'a misfit' }], [row(1)]];
    const outcomes = values.map((value) => {
      const { received, typed, fellBack } = send(value, { codec, write: encodeTransient });
      expect(received).toEqual(value);
      return { starts, typed, fellBack };
    });
    expect(outcomes).toEqual([
      { starts: 1, typed: false, fellBack: false },
      { starts: 1, typed: false, fellBack: false },
      { starts: 2, typed: false, fellBack: true },
      { starts: 3, typed: true, fellBack: false },
    ]);
  });

  test('a value that belies its type is a fallback', () => {
    expect(sendAs('rows', [{ ...row(1), extra: true }]).fellBack).toBe(true);
  });

  test('a cycle late in a large value arrives as a cycle', () => {
    const last = {};
    last.next = last;
    const received = sendAs('chains', [...range(50_000, () => chain(2)), last]).received.at(-1);
    expect(received.next).toBe(received);
  });

  test('copies do not multiply in a large value', () => {
    const { received } = sendAs('grid', Array(10_000).fill(range(2000)));
    expect(received[0]).toBe(received[9999]);
  });

  test('what a large unknown part shares stays shared', () => {
    const unit = {};
    const { meta } = sendAs('loose', { meta: range(20_000, (id) => ({ id, unit })) }).received;
    expect(meta[0].unit).toBe(meta[19_999].unit);
  });

  test('a refusal late in a large value names its path', () => {
    const value = [...range(20_000, row), { ...row(1), unit: { scale() {} } }];
    expect(refusal(value, asResult('rows')).message).toBe(
      'the value at [20000].unit.scale is a function, which cannot be sent',
    );
  });

  test('the getters of many instances are all read', () => {
    class Square {
      get area() {
        return 4;
      }
    }
    const { received } = sendAs('areas', [...range(20_000, (area) => ({ area })), new Square()]);
    expect(received.at(-1)).toEqual({ area: 4 });
  });
});
