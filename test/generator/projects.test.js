import { expect, it } from 'vitest';
import { Project, readTree, tsconfig } from './project.js';

const WORK = `import { Pool } from 'poolgen';
@Pool() export class Work { run(text: string): number { return text.length; } }`;
const COMMONJS = { 'package.json': '{}' };
const settings = (options) => ({ 'tsconfig.json': tsconfig(options) });
const bundler = { module: 'ESNext', moduleResolution: 'Bundler' };

it.each([
  ['NodeNext', {}, '.js', 'import.meta.url'],
  ['NodeNext in a CommonJS package', COMMONJS, '.js', '__filename'],
  ['Bundler', settings(bundler), '', 'import.meta.url'],
  [
    'Bundler where the project writes .js',
    { ...settings(bundler), 'src/main.ts': "import './work.js';" },
    '.js',
    'import.meta.url',
  ],
  [
    'CommonJS with experimentalDecorators',
    {
      ...COMMONJS,
      ...settings({ module: 'CommonJS', moduleResolution: 'node', experimentalDecorators: true }),
    },
    '',
    '__filename',
  ],
  ['.ts suffixes', settings({ rewriteRelativeImportExtensions: true }), '.ts', 'import.meta.url'],
  [
    'inherited settings',
    {
      'base/tsconfig.json': tsconfig({ allowImportingTsExtensions: true }),
      'tsconfig.json': '{ "extends": "./base/tsconfig.json", "include": ["src"] }',
    },
    '.ts',
    'import.meta.url',
  ],
  [
    'a solution tsconfig',
    {
      'tsconfig.app.json': tsconfig(bundler),
      'tsconfig.json': '{ "files": [], "references": [{ "path": "./tsconfig.app.json" }] }',
    },
    '',
    'import.meta.url',
  ],
  ['no tsconfig', { 'tsconfig.json': null }, '.ts', 'import.meta.url'],
])('follows %s', async (_, files, suffix, beside) => {
  const output = await new Project({ 'src/work.ts': WORK, ...files }).generate();
  expect(output['work.dispatcher.ts']).toContain(`import { Work } from '../../work${suffix}';`);
  expect(output['supervisor.ts']).toContain(`import('./work.dispatcher${suffix}')`);
  expect(output['supervisor.ts']).toContain(`entry: { beside: ${beside} }`);
});

it('finds workers that the tsconfig leaves out, whatever their extension', async () => {
  const output = await new Project({
    'poolgen.yaml': 'pools: { a: { worker: ./lib/a.mts#A }, b: { worker: ./lib/b.js#B } }',
    'lib/a.mts': 'export class A { run(count: number) { return count; } }',
    'lib/b.js': 'export class B {\n/** @param {string} text */ run(text) { return text.length; } }',
  }).generate();
  expect(output['a.dispatcher.ts']).toContain("from '../../../lib/a.mjs'");
  expect(output['b.client.ts']).toContain('run(text: string): Promise<number>');
});

it("names a library's type by the package, not by where it is installed", async () => {
  const output = await new Project({
    'node_modules/money/package.json': '{ "name": "money", "types": "./lib/main.d.ts" }',
    'node_modules/money/lib/main.d.ts': "export * from './price.js';",
    'node_modules/money/lib/price.d.ts': 'export interface Price { cents: number }',
    'src/work.ts': `import type { Price } from 'money';\n${WORK.replace('text: string', 'p: Price')}`,
  }).generate();
  expect(output['work.client.ts']).toContain("import type { Price } from 'money';");
});

it('reads paths relative to a config in another folder', async () => {
  const project = new Project({
    'src/work.ts': 'export class Work {}',
    'conf/pools.yaml': 'out: ../src/made\npools: { work: { worker: ../src/work.ts#Work } }',
  });
  await project.build({ config: 'conf/pools.yaml' });
  const output = readTree(project.path('src/made'));
  expect(output['work.dispatcher.ts']).toContain("from '../work.js'");
  expect(output['supervisor.ts']).toContain("tsconfig: '../../tsconfig.json'");
});

it('gives the same bytes in any folder', async () => {
  const here = await new Project({ 'src/work.ts': WORK }).generate();
  const there = await new Project({ 'src/work.ts': WORK }, 'café #2/my app').generate();
  expect(there).toEqual(here);
});
