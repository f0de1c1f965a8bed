// The manual's first pages, followed to the letter with the packed package.
import { describe, expect, it } from 'vitest';
import { samplesOf } from '../support/pages.js';
import { TOOLS, useWorkbench } from './workbench.js';

const { typescript, 'typescript-5': older, 'typescript-7': newer } = TOOLS;
const bench = useWorkbench({
  typescript,
  'typescript-5': older,
  'typescript-7': newer,
  marked: '18.4.2',
  piscina: '5.4.0',
});

const ESM = { 'package.json': { type: 'module' } };
const quietly = (stdout) => ({ failed: false, stderr: '', stdout });
const filesOf = (page, pattern = /./) =>
  Object.fromEntries(samplesOf(page).filter(([name]) => pattern.test(name)));
const build = (project) =>
  project.attempt(process.execPath, bench.tool('poolgen/dist/cli.js'), 'build');

it('a JavaScript project runs on plain node, and is told when its output is stale', async () => {
  const { 'poolgen.yaml': config, ...sources } = filesOf('docs/javascript.md');
  const project = bench.project('javascript', { ...ESM, ...sources });
  await project.node(bench.tool('poolgen/dist/cli.js'), 'init');
  expect(project.read('poolgen.yaml')).toContain('emit: js');
  expect(await build(project.write({ 'poolgen.yaml': config }))).toMatchObject({ stderr: '' });
  const run = () => project.attempt(process.execPath, 'src/main.js');
  expect(await run()).toEqual(quietly('3 3\n'));

  const edited = sources['src/tasks.js'].replace('a + b', 'a * b');
  project.write({ 'src/tasks.js': edited });
  expect(await run()).toEqual(quietly('2 3\n'));
  project.write({ 'src/tasks.js': edited.replace('(a, b)', '(a, b, c = 0)') });
  expect((await run()).stderr.match(/poolgen build/g)).toHaveLength(1);
});

it('a worker file gives the same results under piscina and under poolgen', async () => {
  const project = bench.project('piscina', {
    ...ESM,
    ...filesOf('docs/migrating.md', /\.(js|yaml)$/),
    'before.js': `import { Piscina } from 'piscina';
      const piscina = new Piscina({ filename: new URL('src/hashes.js', import.meta.url).href });
      const task = { algorithm: 'sha256', data: 'text' };
      console.log(await piscina.run(task));
      console.log(await piscina.run(task, { name: 'length' }));`,
  });
  const before = await project.node('before.js');
  expect(before).toMatch(/^[\da-f]{64}\n4\n$/);
  await bench.generate(project);
  expect(await project.attempt(process.execPath, 'src/main.js')).toEqual(quietly(before));
});

describe.each(['typescript-5', 'typescript', 'typescript-7'])(
  'after tsc --init of %s',
  (compiler) => {
    const tsc = (project, ...args) => project.node(bench.tool(`${compiler}/bin/tsc`), ...args);

    it('the quick start runs under tsx, and compiled once the warning is followed', async () => {
      const project = bench.project(`quick-${compiler}`, {
        ...ESM,
        ...filesOf('README.md', /markdown|main/),
      });
      await tsc(project, '--init');
      expect((await build(project)).stderr).toContain('Set "target": "es2022"');
      const answer = quietly('<h1>Hello</h1>\n\n');
      expect(await project.attempt(process.execPath, '--import', 'tsx', 'src/main.ts')).toEqual(
        answer,
      );

      project.write({
        'tsconfig.json': project.read('tsconfig.json').replace('"esnext"', '"es2022"'),
      });
      expect((await build(project)).stderr).toBe('');
      await tsc(project);
      expect(await project.attempt(process.execPath, 'src/main.js')).toEqual(answer);
      expect((await build(project)).stdout).toContain('is up to date');
    });

    it('a module of functions needs no change, and a new signature fails tsc', async () => {
      const tasks = 'export const half = (n: number) => n / 2;';
      const project = bench.project(`module-${compiler}`, {
        ...ESM,
        'poolgen.yaml': 'pools: { tasks: { worker: ./src/tasks.ts } }',
        'src/tasks.ts': tasks,
        'src/main.ts': `import { tasks } from './generated/pools/index.js';
        console.log(String(await tasks.half(8)));`,
      });
      await tsc(project, '--init');
      expect((await build(project)).stderr).toBe('');
      await tsc(project);
      expect(await project.attempt(process.execPath, 'src/main.js')).toEqual(quietly('4\n'));
      project.write({ 'src/tasks.ts': tasks.replace('n / 2', 'String(n / 2)') });
      await expect(tsc(project)).rejects.toThrow(/tasks.half has changed. Run poolgen build/);
    });
  },
);
