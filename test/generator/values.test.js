import { expect, it } from 'vitest';
import { Project, tsconfig } from './project.js';

const MONEY = `
  export class Money { constructor(readonly cents: number) {} format(): string { return ''; } }
  export class Tip extends Money { share(): void {} }
  export class Instant { private constructor() {} static at(): Instant { return new Instant(); } tick(): void {} }
  export abstract class Shape { abstract area(): number }
  export class Circle extends Shape { radius = 1; area(): number { return 3; } }`;
const IMPORTS = `import { defineValue } from 'poolgen';
  import { Circle, Instant, Money, Shape } from './money.js';`;
const DEFINITION = `defineValue(Money, { encode: (m) => m.cents, decode: (c) => new Money(c) })`;

function projectOf({ worker, options = '', values = {}, files }) {
  const modules = Object.entries(values).map(([name, text]) => [
    `src/${name}.ts`,
    `${IMPORTS}\n${text}`,
  ]);
  return new Project({
    'tsconfig.json': tsconfig({ strict: true, types: ['node'], skipLibCheck: true }),
    'poolgen.yaml': `values: [${modules.map(([path]) => `./${path}`)}]\npools: { work: { worker: ./src/work.ts#Work, ${options} } }`,
    'src/money.ts': MONEY,
    'src/work.ts': `import type * as m from './money.js';\n${worker}`,
    ...Object.fromEntries(modules),
    ...files,
  });
}

const textsOf = (diagnostics) => diagnostics.map(({ cause, fix }) => `${cause} ${fix}`);

it('accepts the classes under values in signatures and in saved state', async () => {
  const project = projectOf({
    options: 'hibernateAfter: 1m',
    worker: `export class Work {
      total?: m.Money;
      home = new URL('https://a.example');
      run(a: Readonly<m.Money>[], b: m.Money & { brand: 1 }, c: m.Instant): m.Circle { throw [a, b, c]; }
    }`,
    values: {
      a: `export const money = ${DEFINITION};
        export const instant = defineValue(Instant, { encode: (at) => at.tick(), decode: () => Instant.at() });
        export const shape = defineValue(Shape, { encode: (s) => s.area(), decode: () => new Circle() });`,
      b: `export { money, money as cash } from './a.js';`,
    },
  });
  expect((await project.build()).warnings).toEqual([]);
  expect(project.tsc('--noEmit')).toBe('');
});

it('finds the definitions of a CommonJS module, also for a package that is a class', async () => {
  const project = new Project({
    'package.json': '{}',
    'tsconfig.json': tsconfig({ allowJs: true }),
    'poolgen.yaml':
      'emit: js\nvalues: [./src/values.js]\npools: { work: { worker: ./src/work.js, size: 1 } }',
    'node_modules/big/index.js':
      'module.exports = class Big { constructor(n) { this.n = n; } twice() { return new Big(this.n * 2); } };',
    'node_modules/big/index.d.ts': 'export default class Big { n: number; twice(): Big }',
    'src/values.js': `const { defineValue } = require('poolgen');
      const Big = require('big');
      const big = defineValue(Big, { encode: ({ n }) => n, decode: (n) => new Big(n) });
      module.exports = { big };`,
    'src/work.js': `/** @param {import('big').default} big */\nexports.twice = (big) => big.twice();`,
    'main.js': `const { work } = require('./src/generated/pools/index.js');
      work.twice(new (require('big'))(2)).then((big) => console.log(String(big.twice().n)));`,
  });
  await project.build();
  expect(project.node('main.js')).toMatchObject({ stdout: '8\n', stderr: '' });
});

it('says what is wrong with modules under values, and how a signature can be mended', async () => {
  const project = projectOf({
    options: 'hibernateAfter: 1m',
    worker: `export class Work {
      last: m.Instant | null = null;
      run(tip: m.Tip, options: { at: m.Instant; signal: AbortSignal }, later?: () => void): void {}
    }`,
    values: {
      a: `export const money = ${DEFINITION};`,
      b: `export const money = ${DEFINITION};`,
      c: `export const limit = 1;`,
      d: `const kept = ${DEFINITION};\n${DEFINITION};`,
      e: `export const late = defineValue(Money, { encode: async (m) => m.cents, decode: () => new Money(0) });
        export const same = defineValue(Money, { encode: (m) => m, decode: (m) => m });`,
    },
  });
  expect(textsOf((await project.failure()).diagnostics)).toEqual(
    [
      /src\/c.ts is listed under values, and exports no defineValue/,
      /src\/a.ts also exports a value named money/,
      /defineValue is not exported/,
      /defineValue is not exported/,
      /late encodes to cannot be sent: data is a promise/,
      /same encodes to is an instance of its own class/,
      /cannot be saved: the field last is an instance of Instant/,
      /tip is an instance of Tip, which would arrive as its base class Money.*under values/,
      /options.at is an instance of Instant.*under values.*Omit<Type, 'at'>/,
      /options.signal is an instance of AbortSignal.*JobContext.*Omit<Type, 'signal'>/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

it('warns of each type that cannot be resolved, and of none that is not written', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ allowJs: true }),
    'poolgen.yaml': `pools:
      typed: { worker: ./src/typed.ts#Typed }
      loose: { worker: ./src/loose.js#Loose }`,
    'src/typed.ts': `import type { Absent, Base } from 'not-installed';
      interface Order extends Base { lines?: Partial<Line>[]; free: any; each(f: Unseen): void }
      type Either = Absent | string;
      export class Typed {
        run<T>(either: Either, order?: Order, own?: T): Promise<import('./gone.js').Gone> { throw 1; }
      }`,
    'src/loose.js': `export class Loose {
      bare(a, { b }) { return a + b; }
      /** @param {Misspelt} a @param {Object} b @param {*} c @param {Array} d @param {Object<string, number>} e @returns {Promise<Lost>} */
      noted(a, b, c, d, e) { return a; }
    }`,
  });
  const { warnings } = await project.build();
  const names = warnings.map(({ cause }) => /^The type (\S+) cannot be resolved/.exec(cause)[1]);
  expect(names).toEqual(['Misspelt', 'Lost', 'Base', 'Line', 'Absent', 'Gone']);
});

it('tidies a printed type without touching its quoted text', async () => {
  const type = `{ a: '; }' | 'Array<ArrayBufferLike>'; b: { c: Uint8Array } }`;
  const project = projectOf({ worker: `export class Work { run(value: ${type}): void {} }` });
  expect((await project.generate())['work.client.ts']).toContain(type);
});
