import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { fromBytes, toBytes } from '../../runtime/wire/index.js';
import { anything, spoil, types } from './support/arbitraries.js';
import { compileErrors, generate, load, readJobs, renderCodecModule } from './support/codecs.js';
import { assertLikeClone, copy, FLAT, send, THREAD } from './support/send.js';

const seed = Number(process.env.SEED ?? 1);
const check = (numRuns, ...parts) => fc.assert(fc.property(...parts), { seed, numRuns });

describe('codecs generated from random types', () => {
  const samples = fc.sample(types(3), { seed, numRuns: 150 });
  let texts, codecs;

  beforeAll(() => {
    const jobs = samples.map(({ text }, i) => `job${i}(value: ${text}): void;`);
    const { methods, table, problems } = readJobs(`interface Jobs { ${jobs.join('\n')} }`);
    expect(problems).toEqual([]);
    // One module has no room for so many codecs.
    texts = methods.map((method) => renderCodecModule([method], table));
    codecs = texts.flatMap((text) => load(text).methods.map(({ args }) => args));
  });

  function forEachType(run) {
    samples.forEach(({ text, values }, i) => {
      try {
        run(values, codecs[i]);
      } catch (cause) {
        throw new Error(`Failed for the type ${text}`, { cause });
      }
    });
  }

  test('compile under the strictest flags', () => {
    expect(compileErrors(...texts)).toEqual([]);
  });

  test('take matching values by the typed path, and deliver what structuredClone does', () => {
    forEachType((values, codec) =>
      check(25, values, (value) => {
        const { received, typed, fellBack } = send([value], { codec });
        assertLikeClone(received, [value]);
        expect([typed, fellBack]).toEqual([true, false]);
      }),
    );
  });

  test('deliver values that are wrong in one place', () => {
    let general = 0;
    const choices = fc.array(fc.nat(100), { maxLength: 4 });
    forEachType((values, codec) =>
      check(25, values, choices, anything, (value, path, junk) => {
        const args = [spoil(value, path, junk)];
        const { received, typed } = send(args, { codec });
        assertLikeClone(received, args);
        if (!typed) general++;
      }),
    );
    expect(general).toBeGreaterThan(1000);
  });
});

describe('values that match their type never fall back', () => {
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { depthSize: 'small' },
      fc.record({ kind: fc.constant('literal'), value: fc.json().map(JSON.parse) }),
      fc.record({ kind: fc.constant('negation'), of: tie('expression') }),
      fc.record({ kind: fc.constant('sum'), terms: fc.array(tie('expression'), { maxLength: 3 }) }),
    ),
  }));
  let codec;

  beforeAll(() => {
    codec = generate(`
      type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
      type Expression =
        | { kind: 'literal'; value: Json }
        | { kind: 'negation'; of: Expression }
        | { kind: 'sum'; terms: Expression[] };
      interface Jobs { job(): Expression }`).methods.get('job').result;
  });

  function expectNoFallback(value) {
    const { received, fellBack } = send(value, { codec });
    expect([JSON.stringify(received), fellBack]).toEqual([JSON.stringify(value), false]);
  }

  test('in recursive unions', () => check(300, expression, expectNoFallback));

  test('however deep, within the limit', () => {
    check(40, expression, fc.nat(950), (value, depth) => {
      for (let i = 0; i < depth; i++) value = { kind: 'negation', of: value };
      expectNoFallback(value);
    });
  });

  test('however long', () => {
    check(20, expression, fc.nat(3000), (value, length) => {
      expectNoFallback({ kind: 'sum', terms: Array(length).fill(value) });
    });
  });
});

describe('the general encoding', () => {
  test.each([
    ['threads', THREAD],
    ['processes', FLAT],
  ])('delivers what structuredClone does, for %s', (_, rules) => {
    check(1000, anything, (value) => assertLikeClone(copy(value, { rules }), value));
  });

  test('keeps any graph of references', () => {
    const edges = fc.array(fc.tuple(fc.nat(59), fc.nat(59)), { minLength: 150, maxLength: 150 });
    check(20, edges, (pairs) => {
      const nodes = Array.from({ length: 60 }, (_, id) => ({ id, next: [] }));
      for (const [from, to] of pairs) nodes[from].next.push(nodes[to]);
      const received = copy(nodes);
      const targets = (all) => all.map((node) => node.next.map((next) => all.indexOf(next)));
      expect(targets(received)).toEqual(targets(nodes));
    });
  });
});

describe('stored bytes', () => {
  test('read back as the value', () => {
    check(300, anything, (value) => assertLikeClone(fromBytes(toBytes(value, FLAT)), value));
  });

  test('are refused when cut short', () => {
    check(300, anything, fc.nat(), (value, cut) => {
      const bytes = toBytes(value, FLAT);
      expect(() => fromBytes(bytes.subarray(0, cut % bytes.length))).toThrow(/is damaged/);
    });
  });

  test('give a value or one kind of error when corrupt', () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    check(1500, anything, damage, (value, changes) => {
      const bytes = toBytes(value, FLAT);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      try {
        fromBytes(bytes);
      } catch (error) {
        expect(error.code).toBe('POOLGEN_NOT_SENDABLE');
      }
    });
  });

  test('keep their format', () => {
    const value = { a: [1, -0.5, 'é', '€', null, true], b: new Map([[2n, Buffer.from([7])]]) };
    expect(toBytes(value, FLAT).toString('hex')).toMatchInlineSnapshot(
      `"090202610a068105000000000000e0bf0702e90703ac20020402620e01060002000000000000001000010007"`,
    );
  });
});
