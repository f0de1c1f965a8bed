import { describe, expect, test } from 'vitest';
import { readJobs, renderCodecModule } from './support/codecs.js';

const PRELUDE = `
  import type { KeyObject } from 'node:crypto';
  import type { Socket } from 'node:net';
  import type { MessagePort } from 'node:worker_threads';
  class Account { balance = 0; close(): void {} }
  class Computed { get total(): number { return 1; } }
  class Secret { #key = 1; }
  class HttpError extends TypeError { status = 500; describe(): string { return ''; } }
  interface Task { id: string; onDone: () => void }
  interface Parent { child: Child; run(): void }
  interface Child { parent: Parent }
  interface List extends Array<List | string> {}
  type Nest<T> = { value: T; next: Nest<T[]> };
  interface Fork<T> { a: Fork<[T]>; b: Fork<Set<T>>; c: Fork<{ c: T }> }
  type Spiral<T> = T | Spiral<[T]>[];
  type Box<T> = { value: T };
  type Frozen<T> = { readonly [K in keyof T]: Frozen<T[K]> };
  interface Chain { name: string; next?: Chain }
  declare const brand: unique symbol;
`;

const read = (type) => readJobs(`${PRELUDE} interface Jobs { job<T>(value: ${type}): void }`);
const problemsOf = (type) => read(type).problems.map(({ path, reason }) => `${path}: ${reason}`);

describe('what cannot cross is named by its path', () => {
  test('with the reason', () => {
    const type = `{
      account: Account; byName: Map<string, Set<symbol>>; computed: Computed; items: Task[];
      'odd key': [1, Promise<1>]; secret: Secret; table: Record<string, Function>;
      weak: WeakMap<object, 1>; kind: typeof Account; lines: AsyncIterable<string>;
    }`;
    expect(problemsOf(type).sort()).toEqual([
      '.account: an instance of Account, which has methods such as close',
      '.byName.values()[][]: a symbol',
      '.computed: an instance of Computed, which has methods such as total',
      '.items[].onDone: a function',
      '.kind: a function',
      '.lines: an instance of AsyncIterable, which has methods',
      '.secret: an instance of Secret, which has the private field #key',
      '.table[key]: a function',
      '.weak: a WeakMap, whose entries cannot be listed',
      '["odd key"][1]: a promise',
    ]);
  });

  test("once for each of Node's classes, not for all that they hold", () => {
    const { problems } = read('{ socket: Socket; request: Request; signal: AbortSignal }');
    expect(problems.map(({ path }) => path)).toEqual(['.request', '.signal', '.socket']);
  });

  test('for each method that reaches it through a cycle', () => {
    const { problems } = readJobs(`${PRELUDE} interface Jobs { a(p: Parent): 1; b(c: Child): 1 }`);
    expect(problems.map(({ path }) => path)).toEqual(['.run', '.parent.run']);
  });

  test.each(['Nest', 'Fork'])('%s, which expands without end', (name) => {
    const { problems, methods } = read(`{ inner: ${name}<string> }`);
    const reason = expect.stringMatching(/without end/);
    expect(problems).toEqual([{ path: '.inner', reason, sort: 'other' }]);
    expect(methods[0].parameters[0].shape).toEqual({ kind: 'unknown' });
  });
});

describe('what a value may do without is left to the run-time check', () => {
  test.each([
    '{ done?: () => void; socket?: Socket; task?: Task }',
    '{ before?(): void; after?(): void }',
    'string | Account | symbol',
    'Record<string, Function | null>',
    '[1, Account?]',
    'Iterable<string>',
    'Spiral<string>',
    '{ nest?: Nest<string> }',
    '[URL, URLSearchParams, Headers, Response["headers"]]',
  ])('%s', (type) => {
    expect(problemsOf(type)).toEqual([]);
  });

  test('but not a union none of whose members can cross, nor what is required beside it', () => {
    expect(problemsOf('{ a: Task | Account; b?: symbol; c: symbol }').sort()).toEqual([
      '.a.onDone: a function',
      '.a: an instance of Account, which has methods such as close',
      '.c: a symbol',
    ]);
  });
});

test('an unnamed type that doubles at each level takes a pair of functions for each', () => {
  const levels = Array.from(
    { length: 40 },
    (_, i) => `l${i + 1}: { a: Levels['l${i}']; b: Levels['l${i}'] | null }`,
  );
  const { methods, table } = readJobs(`
    interface Levels { l0: { leaf: number }; ${levels.join('; ')} }
    interface Jobs { job(top: Levels['l40']): void }`);
  expect(renderCodecModule(methods, table).match(/^function write/gm)).toHaveLength(82);
});

test('errors, host objects and open types go by the general encoding', () => {
  const types = `any, unknown, T, keyof T, object, {}, Error, HttpError, AggregateError,
    DOMException, NodeJS.ErrnoException, Error & { code: 1 }, RegExp, Blob, KeyObject, MessagePort`;
  const { problems, methods } = read(`[${types}]`);
  expect(problems).toEqual([]);
  expect(methods[0].parameters[0].shape.items).toEqual(Array(16).fill({ kind: 'unknown' }));
});

test('brands, templates and every kind of binary data are known', () => {
  const types = `string & { [brand]: 1 }, \`id-\${number}\`, number & { unit: 'm' }, Buffer,
    ArrayBuffer, SharedArrayBuffer, DataView, ArrayBufferView, BigInt64Array, Date & { utc: 1 }`;
  const kinds = read(`[${types}]`).methods[0].parameters[0].shape.items.map(({ kind }) => kind);
  expect(kinds).toEqual(['string', 'string', 'number', ...Array(6).fill('binary'), 'date']);
});

test('recursive and deeply nested generic types are fine', () => {
  const { problems, table } = read('[List, Frozen<Chain>, Box<Box<Box<Box<Box<Box<1>>>>>>]');
  expect(problems).toEqual([]);
  expect(table.List.item.members).toContainEqual({ kind: 'ref', name: 'List' });
});

test("a user's own Map is not the built-in one", () => {
  const { methods } = readJobs(
    `interface Map { tiles: number } interface Jobs { a(m: Map): void }`,
  );
  expect(methods[0].parameters[0].shape.fields).toMatchObject([{ name: 'tiles' }]);
});

test('the order in which the checker met the types does not show', () => {
  const render = (first) => {
    const { methods, table } = readJobs(`
      declare const first: ${first};
      type Box<T> = { value: T };
      namespace A { export interface Item { a: 1 } }
      namespace B { export interface Item { b: 1 } }
      interface Jobs {
        job(a: Record<'x' | 'y', 'p' | 'q'>, b: Box<Date> | Box<bigint>, c: A.Item | B.Item): void;
      }`);
    return renderCodecModule(methods, table);
  };
  expect(render(`['y', 'q', Box<bigint>, B.Item]`)).toBe(render(`['x', 'p', Box<Date>, A.Item]`));
});
