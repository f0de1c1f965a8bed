import { beforeAll, describe, expect, test } from 'vitest';
import { compileErrors, generate } from './support/codecs.js';
import { assertLikeClone, refusal, send, THREAD } from './support/send.js';

const SOURCE = `
  enum Level { Low, High }
  enum Color { Red = 'red', Blue = 'blue' }
  type Id = string & { readonly __brand: 'Id' };
  type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
  type Figure = { kind: 'circle'; radius: number } | { kind: 'square' | 'box'; side: number };
  interface Tree { name: string; children: Tree[]; parent?: Tree }
  interface Order { id: Id; note?: string; lines: { sku: string; quantity: number }[] }
  class Point { x = 0; y = 0 }
  interface Jobs {
    nothing(): void;
    add(a: number, b: number): number;
    pad(text: string, width?: number, ...more: boolean[]): string | null;
    pair(...both: [string, number?]): [];
    place(order: Order): Order[];
    paint(level: Level, color: Color, zero: 0): Color;
    json(value: Json): Json;
    draw(figure: Figure): { ok: true; area: number } | { ok: false; error: Error };
    either(value: { a: string } | { b: number } | string[] | number[]): unknown;
    walk(tree: Tree): void;
    wrap(value: { meta: unknown; bytes: Uint8Array }): void;
    move(point: Point): void;
    sum(values: number[]): void;
    "it's */ \\"odd\\""(__proto__: { __proto__: string }): void;
  }`;

let generated;
beforeAll(() => {
  generated = generate(SOURCE);
});

const call = (name, ...args) => send(args, { codec: generated.methods.get(name).args });
const leaf = (name) => ({ name, children: [] });
const order = (more) => ({ id: 'a', lines: [{ quantity: 1, sku: 'x' }], ...more });

class Point {
  x = 1;
  y = 2;
}

test('the module is readable, and compiles under the strictest flags', async () => {
  expect(compileErrors(generated.text)).toEqual([]);
  await expect(generated.text).toMatchFileSnapshot('./codecs.snapshot.txt');
});

test('a module with no methods compiles', () => {
  expect(compileErrors(generate('interface Jobs {}').text)).toEqual([]);
});

test('the table describes each method', () => {
  const { methods } = generated;
  expect(methods.get('add')).toMatchObject({ parameters: ['a', 'b'], spread: true });
  expect(methods.get('pair').spread).toBe(true);
  expect(methods.get('place').spread).toBeUndefined();
  expect(methods.get('either').result).toBeUndefined();
});

test.each([
  ['nothing'],
  ['add', -0, NaN],
  ['pad', 'a'],
  ['pad', '\ud800', undefined],
  ['pad', 'é'.repeat(70_000), 1, true, false],
  ['pad', '€'.repeat(70_000)],
  ['pair', 'a', 1],
  ['place', order()],
  ['place', order({ note: undefined })],
  ['place', { lines: [], note: 'reversed', id: 'b' }],
  ['paint', 1, 'blue', 0],
  ['json', { a: [1, 'b', null, { c: [[false]] }], n: [[1, 1]] }],
  ['draw', { side: 2, kind: 'box' }],
  ['either', { b: 1 }],
  ['either', [1, 2]],
  ['walk', { name: 'root', children: [leaf('a'), { name: 'b', children: [leaf('c')] }] }],
  ['wrap', { meta: { when: new Date(5), pattern: /x/ }, bytes: new Uint8Array(3) }],
  ['move', new Point()],
  ['move', Object.assign(Object.create(null), { x: 1, y: 2 })],
  ['sum', Array.from({ length: 20_000 }, (_, i) => i / 3)],
  [`it's */ "odd"`, JSON.parse('{ "__proto__": "text" }')],
])('a matching value takes the typed path: %s, case %#', (name, ...args) => {
  const { received, typed } = call(name, ...args);
  assertLikeClone(received, args);
  expect(typed).toBe(true);
});

describe('a value that belies its type arrives whole', () => {
  const long = () => Array.from({ length: 500 }, (_, i) => i);
  const holed = (list) => (delete list[1], list);

  test.each([
    ['add', 1, null],
    ['add', 1],
    ['add', 1, 2, 3],
    ['paint', 1, 'green', 0],
    ['paint', 1, 'red', -0],
    ['place', order({ extra: true })],
    ['place', order({ id: new String('boxed') })],
    ['place', Object.assign(Object.create({ note: 'inherited' }), order())],
    ['move', Object.assign(new Date(1), {})],
    ['move', new Map([['x', 1]])],
    ['move', []],
    ['draw', { kind: 'circle', side: 1 }],
    ['sum', holed([1, 2, 3])],
    ['sum', holed(long())],
    ['sum', Object.assign([1, 2], { unit: 'cm' })],
    ['sum', Object.assign(long(), { unit: 'cm' })],
    ['sum', Object.assign(holed([1, 2, 3]), { unit: 'cm' })],
    ['sum', Object.assign(holed(long()), { unit: 'cm' })],
  ])('%s, case %#', (name, ...args) => {
    const { received, typed } = call(name, ...args);
    assertLikeClone(received, args);
    expect(typed).toBe(false);
  });

  test('a cycle in a recursive type', () => {
    const root = leaf('root');
    root.children.push({ ...leaf('child'), parent: root });
    const [tree] = call('walk', root).received;
    expect(tree.children[0].parent).toBe(tree);
  });

  test('a cycle that passes through an unknown part', () => {
    const value = { meta: {}, bytes: new Uint8Array(1) };
    value.meta.owner = value;
    const [received] = call('wrap', value).received;
    expect(received.meta.owner).toBe(received);
  });

  test('shared subtrees that would be too large as copies', () => {
    let tree = leaf('bottom');
    for (let i = 0; i < 50; i++) tree = { name: 'fork', children: [tree, tree] };
    const codec = generated.methods.get('walk').args;
    const [received] = send([tree], { codec, rules: { ...THREAD, maxBytes: 100_000 } }).received;
    expect(received.children[0]).toBe(received.children[1]);
  });
});

test('a refusal names the path from the top, though a codec met the part first', () => {
  const args = [{ meta: { list: [() => {}] }, bytes: new Uint8Array() }];
  expect(refusal(args, { codec: generated.methods.get('wrap').args }).message).toBe(
    'the value at [0].meta.list[0] is a function, which cannot be sent',
  );
});

test('a recursive value past maxDepth is too large', () => {
  let tree = leaf('bottom');
  for (let i = 0; i < 50_000; i++) tree = { name: 'up', children: [tree] };
  const error = refusal([tree], { codec: generated.methods.get('walk').args });
  expect(error.code).toBe('POOLGEN_TOO_LARGE');
});

test('a Buffer passed as a Uint8Array stays a Buffer', () => {
  const { received, typed } = call('wrap', { meta: 1, bytes: Buffer.from('hi') });
  expect([typed, Buffer.isBuffer(received[0].bytes)]).toEqual([true, true]);
});
