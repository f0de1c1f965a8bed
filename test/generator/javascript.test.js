// `emit: js`, on plain Node.
import { describe, expect, it } from 'vitest';
import { OUT, Project, tsconfig } from './project.js';

const NO_TSCONFIG = { 'tsconfig.json': null };
const CHECKED = tsconfig({ types: ['node'], checkJs: true, noEmit: true, skipLibCheck: true });
const pools = (...files) =>
  `emit: js\npools:\n${files.map((file, n) => `  p${n}: { worker: ./src/${file}, size: 1 }`).join('\n')}`;

const TYPED = `/** @typedef {{ id: number, tags?: string[] }} Order */
/**
 * @param {Order} order
 * @param {import('poolgen').JobContext} job
 * @param {number} [extra]
 */
function total(order, job, extra) { return order.id + job.attempt + (extra ?? 0); }`;

describe.each([
  ['module', `${TYPED}\nexport { total };`, "import { p0 } from './generated/pools/index.js';"],
  [
    'commonjs',
    `${TYPED}\nmodule.exports = { total };`,
    "const { p0 } = require('./generated/pools');",
  ],
])('a project of type %s', (type, worker, importing) => {
  const files = {
    'package.json': JSON.stringify({ type }),
    'poolgen.yaml': pools('tasks.js'),
    'src/tasks.js': worker,
    'src/main.js': `${importing}
      // @ts-expect-error
      const wrong = () => p0.total({ id: '1' });
      Promise.all([p0.total({ id: 1 }), p0.total({ id: 1 }, 5)]).then((sums) => console.log(JSON.stringify(sums)));`,
  };

  it('runs, from .js and .d.ts alone', async () => {
    const project = new Project({ ...files, ...NO_TSCONFIG });
    const { files: names, warnings } = await project.build();
    expect(warnings).toEqual([]);
    expect(names.filter((name) => !/\.(js|d\.ts|lock)$/.test(name))).toEqual([]);
    expect(project.outcomeOf('src/main.js')).toEqual([2, 7]);
    expect(await project.build({ check: true })).toMatchObject({ written: [], removed: [] });
  });

  it('has the types of its JSDoc, and fails tsc once they change', async () => {
    const project = new Project({ ...files, 'tsconfig.json': CHECKED });
    await project.build();
    expect(project.tsc()).toBe('');
    project.write({ 'src/tasks.js': worker.replace('return ', "return '' + ") });
    expect(project.tsc()).toContain('The signature of tasks.total has changed');
  });

  it('runs bundled', async () => {
    const config = `bundle: true\n${files['poolgen.yaml']}`;
    const project = new Project({ ...files, ...NO_TSCONFIG, 'poolgen.yaml': config });
    await project.build();
    expect(project.outcomeOf('src/main.js')).toEqual([2, 7]);
  });
});

const PISCINA = {
  'one.cjs': 'module.exports = ({ a, b }) => a + b;',
  'several.cjs': `function add({ a, b }) { return a + b; }
    function multiply({ a, b }) { return a * b; }
    add.add = add;
    add.multiply = multiply;
    module.exports = add;`,
  'later.cjs': `async function setUp() { await null; return ({ a, b }) => a + b; }
    module.exports = setUp();`,
  'later.mjs': `async function setUp() { await null; return ({ a, b }) => a + b; }
    export default setUp();`,
  'named.cjs': `exports.multiply = function ({ a, b }) { return this.sum(a, 0) * b; };
    exports.sum = function () { return [...arguments].reduce((x, y) => x + y); };`,
  'compiled.cjs': `Object.defineProperty(exports, '__esModule', { value: true });
    exports.default = ({ a, b }) => a + b;`,
  'class.cjs#default': 'module.exports = class { sum(a, b) { return a + b; } };',
  'added.cjs': `module.exports = ({ a, b }) => a + b;
    module.exports.multiply = ({ a, b }) => a * b;`,
};

it.each(['module', 'commonjs'])("runs piscina's forms of worker file in type %s", async (type) => {
  const project = new Project({
    ...NO_TSCONFIG,
    ...Object.fromEntries(
      Object.entries(PISCINA).map(([name, text]) => [`src/${name.split('#')[0]}`, text]),
    ),
    'package.json': JSON.stringify({ type }),
    'poolgen.yaml': pools(...Object.keys(PISCINA)),
    'src/main.mjs': `import { p0, p1, p2, p3, p4, p5, p6, p7 } from './generated/pools/index.js';
      const task = { a: 4, b: 6 };
      console.log(JSON.stringify(await Promise.all([
        p0.default(task), p1.default(task), p1.add(task), p1.multiply(task), p2.default(task),
        p3.default(task), p4.multiply(task), p4.sum(1, 2, 3), p5.default(task), p6.sum(4, 6),
        p7.multiply(task),
      ])));`,
  });
  await project.build();
  expect(project.outcomeOf('src/main.mjs')).toEqual([10, 10, 10, 24, 10, 10, 24, 6, 10, 10, 24]);
});

it('passes tsc with JavaScript that has no types written', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ types: ['node'], allowJs: true, noEmit: true, skipLibCheck: true }),
    'poolgen.yaml': 'pools: { tasks: { worker: ./src/tasks.js } }',
    'src/tasks.js': `export default ({ a, b }) => a + b;
      export function first([a]) { return a; }
      export function sum() { return [...arguments].length; }
      export function rows(n) { const all = []; while (n--) all.push({ n }); return all; }`,
  });
  await project.build();
  expect(project.tsc()).toBe('');
});

it('finds the value classes of a CommonJS module', async () => {
  const project = new Project({
    ...NO_TSCONFIG,
    'package.json': '{}',
    'poolgen.yaml': `values: [./src/money.js]\n${pools('tasks.js')}`,
    'src/money.js': `const { defineValue } = require('poolgen');
      class Money { #cents; constructor(cents) { this.#cents = cents; } get cents() { return this.#cents; } }
      module.exports = { Money, money: defineValue(Money, { encode: (m) => m.cents, decode: (n) => new Money(n) }) };`,
    'src/tasks.js': `const { Money } = require('./money.js');
      exports.twice = (money) => new Money(money.cents * 2);`,
    'src/main.js': `const { Money } = require('./money.js');
      require('./generated/pools').p0.twice(new Money(4)).then((money) => console.log(money.cents));`,
  });
  await project.build();
  expect(project.outcomeOf('src/main.js')).toBe(8);
});

it.each(['module', 'commonjs'])(
  'has callbacks, errors and nested calls in type %s',
  async (type) => {
    const written = (text) =>
      type === 'module'
        ? text
        : text
            .replace(/import (\{.*?\}) from ('.*?')/g, 'const $1 = require($2)')
            .replace(/export const /g, 'exports.');
    const project = new Project({
      ...NO_TSCONFIG,
      'package.json': JSON.stringify({ type }),
      'poolgen.yaml': `emit: js
errors: [./src/shared.js]
pools:
  outer: { worker: ./src/outer.js, size: 1, isolation: process, callbacks: { ask: ./src/shared.js#ask } }
  inner: { worker: ./src/inner.js, size: 1 }`,
      'src/shared.js': written(
        'export const Odd = class extends Error {};\nexport const ask = () => 20;',
      ),
      'src/inner.js': written(`import { Odd } from './shared.js';
      export const next = (n) => n + 1;
      export const fail = () => { throw new Odd(); };`),
      'src/outer.js': written(`import { callbacks, inner } from './generated/pools/index.js';
      export const run = async () => inner.next(await callbacks.outer.ask());`),
      'src/main.js': written(`import { inner, outer } from './generated/pools/index.js';
      import { Odd } from './shared.js';
      Promise.all([outer.run(), inner.fail().catch((error) => error instanceof Odd)])
        .then((seen) => console.log(JSON.stringify(seen)));`),
    });
    await project.build();
    expect(project.outcomeOf('src/main.js')).toEqual([21, true]);
  },
);

it('replaces the output of one language with that of the other', async () => {
  const project = new Project({ ...NO_TSCONFIG, 'src/a.js': 'export const run = () => 1;' });
  for (const [emit, index] of [
    ['js', 'index.js'],
    ['ts', 'index.ts'],
    ['js', 'index.js'],
  ]) {
    project.write({ 'poolgen.yaml': pools('a.js').replace('js', emit) });
    const { files } = await project.build();
    expect(files).toContain(index);
    expect(Object.keys(project.output())).toEqual(files);
  }
});

it('leaves alone what tsc has written beside generated TypeScript', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ declaration: true, types: ['node'], skipLibCheck: true }),
    'poolgen.yaml': 'pools: { a: { worker: ./src/a.ts } }',
    'src/a.ts': 'export const run = () => 1;',
  });
  await project.build();
  expect(project.tsc()).toBe('');
  expect(await project.build({ check: true })).toMatchObject({ written: [], removed: [] });
  expect(project.read(`${OUT}/index.js`)).toContain('defaultApp');
});

it('is what init picks for a project with no TypeScript', () => {
  const project = new Project({ ...NO_TSCONFIG, 'lib/app.js': '', 'eslint.config.js': '' });
  expect(project.cli('init').stdout).toContain('name a module in poolgen.yaml');
  expect(project.read('poolgen.yaml')).toContain('out: lib/generated/pools\nemit: js\n');
  expect(project.cli('build').status).toBe(0);
});
