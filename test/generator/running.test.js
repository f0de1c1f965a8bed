// Generated code at work, for the parts of it that only running it can check.
import { rmSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { EMITTING, Project, tsconfig } from './project.js';

it('passes each argument and the context to its own parameter', async () => {
  const project = new Project({
    'tsconfig.json': tsconfig(EMITTING),
    'node_modules/base/package.json':
      '{ "name": "base", "type": "module", "exports": "./index.js" }',
    'node_modules/base/index.js': 'export class Base { twice(n = 1) { return 2 * n; } }',
    'node_modules/base/index.d.ts': 'export class Base { twice(n?: number): number }',
    'src/work.ts': `import { Base } from 'base';
      import { Pool, type JobContext } from 'poolgen';
      @Pool({ name: 'my-work', size: 1 })
      export default class extends Base {
        first(job: JobContext, ...rest: string[]) { return [job.attempt, ...rest]; }
        middle(a = 'a', job: JobContext, b?: string) { return [a, job.attempt, b]; }
        count(): number;
        count(a: string, b: string): number;
        count(...all: string[]) { return all.length; }
        'odd name'({ id }: { id: number }) { return id; }
      }`,
    'src/main.ts': `import { myWork as w } from './generated/pools/index.js';
      console.log(JSON.stringify(await Promise.all([
        w.first('x', 'y'), w.middle(), w.middle('p', 'q'), w.count(), w.count('a', 'b'),
        w['odd name']({ id: 7 }), w.twice(),
      ])));`,
  });
  const results = [[1, 'x', 'y'], ['a', 1, null], ['p', 1, 'q'], 0, 2, 7, 2];
  expect(await project.compileAndRun()).toEqual(results);
});

it.each(['NodeNext', 'CommonJS'])(
  'finds a default export in CommonJS, under %s',
  async (module) => {
    const project = new Project({
      'package.json': '{}',
      'tsconfig.json': tsconfig({ ...EMITTING, module }),
      'src/greet.ts': 'export default (name: string): string => `hello ${name}`;',
      'src/work.ts': `import { Pool } from 'poolgen';
      import { callbacks } from './generated/pools/index.js';
      @Pool({ size: 1, callbacks: { greet: './greet.ts#default' } })
      export class Work { run() { return callbacks.work.greet('you'); } }`,
      'src/main.ts': `import { work } from './generated/pools/index.js';
      void work.run().then((text) => console.log(JSON.stringify(text.toUpperCase())));`,
    });
    expect(await project.compileAndRun()).toBe('HELLO YOU');
  },
);

describe('bundle', () => {
  const files = {
    'tsconfig.json': tsconfig({
      target: 'ESNext',
      paths: { '@pools': ['./src/generated/pools/index.ts'] },
    }),
    'poolgen.yaml': 'bundle: true',
    'src/work.ts': `import { Pool } from 'poolgen';
      import { inner } from '@pools';
      @Pool({ size: 1 }) export class Outer { async run() { return 1 + (await inner.run()); } }
      @Pool({ size: 1, isolation: 'process' }) export class Inner { run() { return 41; } }`,
    'src/main.ts': "import { outer } from '@pools'; void outer.run().then(console.log);",
  };

  it('gives the same bytes in any folder, the first time and again', async () => {
    const project = new Project(files);
    const output = await project.generate();
    expect(await new Project(files, 'deeper/down').generate()).toEqual(output);
    expect((await project.build()).written).toEqual([]);
  });

  it('runs as one file, with the sources gone', async () => {
    const project = new Project(files);
    await project.build();
    const [entryPoints, outfile] = [[project.path('src/main.ts')], project.path('app.cjs')];
    buildSync({
      entryPoints,
      outfile,
      bundle: true,
      platform: 'node',
      target: 'node20',
      logLevel: 'error',
    });
    for (const gone of ['src', 'node_modules']) rmSync(project.path(gone), { recursive: true });
    expect(project.node('app.cjs')).toMatchObject({ stdout: '42\n', stderr: '' });
  });

  it('points at what cannot be bundled', async () => {
    const source = `${files['src/work.ts']}\nimport 'not-installed';`;
    const { diagnostics } = await new Project({ ...files, 'src/work.ts': source }).failure();
    expect(diagnostics).toMatchObject([{ file: 'src/work.ts', line: 5, column: 8 }]);
  });
});
