import { beforeAll, describe, it } from 'vitest';
import { appFiles, COMMONJS, ESM, expectRuns } from '../tour.js';

/** What `nest new` writes. */
const NEST = {
  module: 'nodenext',
  moduleResolution: 'nodenext',
  target: 'ES2023',
  types: ['node'],
  esModuleInterop: true,
  isolatedModules: true,
  declaration: true,
  removeComments: true,
  emitDecoratorMetadata: true,
  experimentalDecorators: true,
  incremental: true,
  skipLibCheck: true,
  strictNullChecks: true,
  noImplicitAny: false,
};
/** What it wrote before NestJS 11. This resolution knows nothing of `exports`. */
const OLDER_NEST = { module: 'commonjs', moduleResolution: 'node', target: 'ES2021' };

export function compilers(bench) {
  const tsc = (project, name, ...args) => project.node(bench.tool(`${name}/bin/tsc`), ...args);
  const runs = (project, main = 'dist/main.js') => expectRuns(project, process.execPath, main);

  describe('ESM with NodeNext and the strictest flags', () => {
    let project;
    beforeAll(async () => {
      project = bench.project('esm', appFiles(ESM, { erasableSyntaxOnly: true }));
      await bench.generate(project);
    });

    it.each([
      ['5.9', 'typescript-5', []],
      ['6', 'typescript', []],
      ["7, which checks poolgen's declarations too", 'typescript-7', ['--skipLibCheck', 'false']],
    ])('compiles with TypeScript %s', async (_, name, flags) => {
      await tsc(project, name, '--outDir', name, ...flags);
      await runs(project, `${name}/main.js`);
    });
  });

  it.each([
    ['nest', NEST],
    ['older-nest', { ...NEST, ...OLDER_NEST }],
  ])('CommonJS with experimentalDecorators: %s', async (name, options) => {
    const files = appFiles({ ...COMMONJS, options, suffix: '' });
    files['src/main.ts'] = `import 'reflect-metadata';\n${files['src/main.ts']}`;
    const project = await bench.generate(bench.project(name, files));
    await tsc(project, 'typescript-5');
    await runs(project);
  });
}
