// What the build says about a project's own toolchain, and what it takes from it.
import { symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Project, REPO, tsconfig } from './project.js';

const WORK = "import { Pool } from 'poolgen';\n@Pool() export class Work { run() { return 1; } }";
const MODULE = 'export const run = () => 1;';
const naming = (file) => `pools: { work: { worker: ./src/${file} } }`;
const BUNDLER = { module: 'ESNext', moduleResolution: 'Bundler' };

async function warningsOf(files) {
  const { warnings } = await new Project(files).build();
  return warnings.map(({ cause, fix }) => `${cause} ${fix}`).join('\n');
}

it.each([
  [
    { 'tsconfig.json': tsconfig({ target: 'esnext' }), 'src/work.ts': WORK },
    /leaves decorators.*"es2022"/,
  ],
  [{ 'tsconfig.json': tsconfig({ target: 'esnext', noEmit: true }), 'src/work.ts': WORK }, /^$/],
  [{ 'tsconfig.json': null, 'src/work.ts': WORK }, /^$/],
  [{ 'poolgen.yaml': naming('a.js'), 'src/a.js': MODULE }, /"allowJs": true/],
  [{ 'poolgen.yaml': naming('a.js'), 'src/a.js': MODULE, 'tsconfig.json': null }, /set emit: js/],
  [{ 'poolgen.yaml': `emit: js\n${naming('a.ts')}`, 'src/a.ts': MODULE }, /nothing compiles it/],
  [
    { 'poolgen.yaml': `emit: js\n${naming('a.js')}`, 'src/a.js': MODULE, 'src/work.js': WORK },
    /Decorators are not read/,
  ],
  [
    {
      'poolgen.yaml': `schedulers: { s: { worker: ./src/a.ts, jobs: { run: { cron: 0 0 0 1 1 * 2001 } } } }`,
      'src/a.ts': MODULE,
    },
    /last date.*has passed/,
  ],
])('warns, or does not: %#', async (files, warning) => {
  expect(await warningsOf(files)).toMatch(warning);
});

it('prints warnings, and still succeeds', () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ target: 'esnext' }),
    'src/work.ts': WORK,
  });
  expect(project.cli('build')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('src/work.ts:2:1: warning: '),
  });
});

it('fails when the only declarations are decorators in JavaScript', async () => {
  const { diagnostics } = await new Project({
    'tsconfig.json': null,
    'src/work.js': WORK,
  }).failure();
  expect(diagnostics).toMatchObject([
    { file: 'src/work.js', line: 2, fix: expect.stringContaining('emit: js') },
  ]);
});

it.each([
  ['.js', '.js'],
  ['.ts', '.ts'],
  ['none', ''],
])('writes imports: %s', async (imports, suffix) => {
  const files = { 'tsconfig.json': tsconfig(BUNDLER), 'src/work.ts': WORK };
  const output = await new Project({ ...files, 'poolgen.yaml': `imports: ${imports}` }).generate();
  expect(output['work.dispatcher.ts']).toContain(`from '../../work${suffix}';`);
  expect(output['index.ts']).toContain(`from './supervisor${suffix}';`);
});

it.each(['.next', 'build'])('gives the same bytes with leftovers in %s', async (folder) => {
  const config = { ...JSON.parse(tsconfig(BUNDLER)), include: ['src', `${folder}/types/**/*.ts`] };
  const project = new Project({ 'tsconfig.json': JSON.stringify(config), 'src/work.ts': WORK });
  const first = await project.generate();
  project.write({
    [`${folder}/types/validator.ts`]: "type W = typeof import('../../src/work.js');",
  });
  expect(await project.generate()).toEqual(first);
});

it('imports poolgen-runtime where the project depends on it, and warns of imports from poolgen', async () => {
  const project = new Project({
    'package.json': JSON.stringify({ type: 'module', dependencies: { 'poolgen-runtime': '*' } }),
    'poolgen.yaml': 'schedulers: { clock: { worker: ./src/work.ts#Work, distributed: true } }',
    'src/work.ts': WORK,
    'src/typed.ts': "import { type JobContext, Tick } from 'poolgen';",
  });
  symlinkSync(REPO, project.path('node_modules/poolgen-runtime'), 'junction');
  const { warnings } = await project.build();
  expect(warnings).toMatchObject([{ file: 'src/work.ts', fix: 'Import from poolgen-runtime.' }]);
  const imported = Object.values(project.output())
    .join()
    .match(/(?<=from ')poolgen[^/']*/g);
  expect(new Set(imported)).toEqual(new Set(['poolgen-runtime']));
});
