// Workers that use real libraries, with those libraries' own types in their signatures.
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { readTree } from '../generator/project.js';
import { useWorkbench } from './workbench.js';

const bench = useWorkbench({
  '@aws-sdk/client-s3': '3.1193.0',
  '@nestjs/common': '12.7.2',
  '@octokit/types': '19.0.0',
  '@types/node': '20.19.43',
  '@types/sql.js': '1.16.1',
  'decimal.js': '10.6.0',
  esbuild: '0.28.2',
  marked: '18.4.2',
  prettier: '3.10.3',
  'reflect-metadata': '0.2.2',
  rxjs: '7.8.2',
  sharp: '0.35.6',
  'sql.js': '1.17.0',
  terser: '5.51.4',
  typescript: '6.0.3',
  zod: '4.6.7',
});

const compilerOptions = {
  target: 'ES2022',
  module: 'NodeNext',
  types: ['node'],
  strict: true,
  verbatimModuleSyntax: true,
  skipLibCheck: true,
  rootDir: 'src',
  outDir: 'dist',
};

let project;
let built;

beforeAll(async () => {
  project = bench.project('libraries', {
    ...readTree(join(import.meta.dirname, 'libraries')),
    'package.json': { name: 'libraries', type: 'module' },
    'tsconfig.json': { compilerOptions, include: ['src'] },
  });
  built = await project.attempt(process.execPath, bench.tool('poolgen/dist/cli.js'), 'build');
  await project.node(bench.tool('typescript/bin/tsc'));
}, 600_000);

it('builds with no warning', () => {
  expect(built).toEqual({
    failed: false,
    stdout: expect.not.stringContaining('warning'),
    stderr: '',
  });
});

it.each(['thread', 'process'])('runs them in a %s', async (isolation) => {
  expect(JSON.parse(await project.node('dist/main.js', isolation))).toEqual({
    sharp: [10, 5, 'webp'],
    terser: 'console.log(42);',
    esbuild: ['out.js'],
    sqlite: [
      ['name', 'bytes'],
      [1, 2],
    ],
    prettier: "a = 'b';\n",
    marked: '<p>a<br>b</p>\n',
    zod: [['invalid_type', ['tags', 0]]],
    typescript: { paths: { '@/*': ['src/*'] }, strict: true },
    s3: 'k undefined',
    decimal: [
      [true, false, '0.33333333333333333333'],
      [true, true, '0.333'],
    ],
    nest: [
      [false, 422, { reason: 'no id' }],
      [true, 404, { message: 'no tea', error: 'Not Found', statusCode: 404 }],
    ],
    refused: [
      expect.stringContaining('.format.comments is a function'),
      expect.stringContaining('.plugins[0].setup is a function'),
      expect.stringContaining('.renderer is an instance of'),
      expect.stringContaining('.Body is an instance of PassThrough'),
    ],
  });
});
