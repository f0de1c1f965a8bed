import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { describe, expect, it, onTestFinished } from 'vitest';
import { CLI, OUT, Project, tsconfig } from './project.js';

const worker = (options = '', body = 'run(): void {}') => `import { Pool } from 'poolgen';
@Pool({ ${options} }) export class Work { ${body} }`;

describe('exit status', () => {
  it('is 0 for a build, and 1 for stale output', () => {
    const project = new Project({ 'src/work.ts': worker() });
    expect(project.cli('build', '--check').status).toBe(1);
    const { status, stdout } = project.cli('build');
    expect(status).toBe(0);
    expect(stdout).toContain(`1 declaration: wrote 9 files in ${OUT}`);
    expect(project.cli('build', '--check').status).toBe(0);
  });

  it('is 1 for a mistake, which shows with no stack and no colour', () => {
    const { status, stderr } = new Project({ 'src/work.ts': worker('sise: 2') }).cli('build');
    expect(status).toBe(1);
    expect(stderr).toBe(`src/work.ts:2:9: error: @Pool: sise is not an option here.
  2 | @Pool({ sise: 2 }) export class Work { run(): void {} }
    |         ^^^^
  fix: Did you mean size?

Found 1 error.
`);
  });

  it.each([
    ['', /Usage: poolgen/],
    ['biuld', /Did you mean build/],
    ['build --fast', /unknown option/],
    ['migrate --ulr=postgres://app:hush@db', /'--ulr=postgres:\/\/\*+@db'/],
    ['build extra', /too many arguments/],
    ['build --check --watch', /cannot be used with/],
    ['build --config gone.yaml', /no such file/],
    ['graph --format png', /text, mermaid/],
  ])('is 2 for "poolgen %s"', (line, message) => {
    const { status, stderr } = new Project().cli(...line.split(' ').filter(Boolean));
    expect(status).toBe(2);
    expect(stderr).toMatch(message);
  });

  it('is 0 for help and the version', () => {
    const project = new Project();
    expect(project.cli('--help')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('graph'),
    });
    expect(project.cli('--version')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^\d/),
    });
  });
});

describe('init', () => {
  it('turns an empty folder into a project that builds', async () => {
    const project = new Project({ 'package.json': null, 'tsconfig.json': null });
    expect(project.cli('init').stdout).toContain('created src/greeter.ts');
    expect((await project.build()).declarations).toEqual([{ kind: 'pool', name: 'greeter' }]);
  });

  it('adds only a config to an existing project, and overwrites nothing', () => {
    const files = {
      'tsconfig.json': '{ "include": ["lib"] }',
      'lib/app.ts': '',
      'package.json': '{}',
    };
    const project = new Project(files);
    expect(project.cli('init').status).toBe(0);
    expect(project.read('poolgen.yaml')).toContain('out: lib/generated/pools');
    expect(existsSync(project.path('src'))).toBe(false);
    project.write({ 'poolgen.yaml': '# Mine.' });
    expect(project.cli('init').stdout).toContain('kept    poolgen.yaml');
    for (const [name, text] of Object.entries({ ...files, 'poolgen.yaml': '# Mine.' })) {
      expect(project.read(name)).toBe(text);
    }
  });
});

describe('graph', () => {
  const files = {
    'src/work.ts': worker('size: { min: 1, max: 4 }'),
    'poolgen.yaml': `supervisor: { strategy: one-for-all }
schedulers:
  'a "clock"': { worker: ./src/work.ts#Work, jobs: { run: { every: 5s } } }`,
  };

  it('prints the tree as text, and writes nothing', () => {
    const project = new Project(files);
    expect(project.cli('graph').stdout).toBe(`app (one-for-all)
├─ a "clock" (scheduler of Work, inline, one-for-one, permanent)
│  └─ run (every 5s)
└─ work (pool of Work, thread, size min=1 max=4, mode available, one-for-one, permanent)
   └─ run
`);
    expect(existsSync(project.path(OUT))).toBe(false);
  });

  it('prints Mermaid in which names stay text', () => {
    const { stdout } = new Project(files).cli('graph', '--format', 'mermaid');
    expect(stdout).toMatch(/^flowchart LR\n {2}n\["app \(one-for-all\)"\]\n/);
    expect(stdout).toContain('n_0["a #34;clock#34; (scheduler');
    expect(stdout).toContain('n_1 --> n_1_0');
  });
});

it('watches, and survives errors', async () => {
  const project = new Project({
    'tsconfig.json': '{ "extends": "../base.json", "include": ["src"] }',
    '../base.json': tsconfig(),
    '../shared.ts': 'export const SIZE = 1;',
    'src/work.ts': `import { SIZE } from '../../shared.js';\n${worker('size: SIZE, sise: 1')}`,
  });
  const child = spawn(process.execPath, [CLI, 'build', '--watch'], { cwd: project.cwd });
  onTestFinished(() => child.kill() && once(child, 'exit'));
  const [out, errors] = [child.stdout, child.stderr].map((input) =>
    on(createInterface({ input }), 'line'),
  );
  const until = async (lines, pattern) => {
    while (!pattern.test((await lines.next()).value[0]));
  };
  const change = (files, outcome) => {
    project.write(files);
    return until(out, outcome);
  };

  await until(errors, /sise is not an option/);
  await change(
    { 'src/work.ts': project.read('src/work.ts').replace(', sise: 1', '') },
    /wrote 9 files/,
  );
  await change({ '../shared.ts': 'export const SIZE = 3;' }, /wrote 2 files/);
  expect(project.output()['supervisor.ts']).toContain('size: 3');
  project.write({ 'poolgen.yaml': 'taskers: [' });
  await until(errors, /not valid YAML/);
  await change({ 'poolgen.yaml': 'taskers: { io: }' }, /^2 declarations/);
  await change({ 'src/new/more.ts': worker("name: 'more'") }, /^3 declarations/);
  await change({ 'src/new/more.ts': null }, /removed 3 files/);
  await change({ [`${OUT}/serve.ts`]: null }, /wrote 1 file/);
  expect(await project.build({ check: true })).toMatchObject({ written: [] });
});
