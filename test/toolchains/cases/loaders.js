import { beforeAll, describe, expect, it } from 'vitest';
import { appFiles, COMMONJS, ESM, expectRuns, expectTour } from '../tour.js';

const BUNDLER = { module: 'ESNext', moduleResolution: 'Bundler' };

const TOUR_TEST = `import { writeFileSync } from 'node:fs';
import { test } from 'vitest';
import { tour } from './src/tour';
test('tour', async () => writeFileSync('report.json', JSON.stringify(await tour())), 120_000);`;

const VITEST_CONFIG = `import poolgen from 'poolgen/vite';
import { defineConfig } from 'vitest/config';
export default defineConfig({ plugins: [poolgen()] });`;

/** Toolchains that run the sources as they are. */
export function loaders(bench) {
  it.each([
    ['an ESM package', ESM],
    ['a CommonJS package', { ...COMMONJS, suffix: '' }],
  ])('tsx in %s', async (_, kind) => {
    const project = await bench.generate(bench.project(`tsx-${kind.type}`, appFiles(kind)));
    await expectRuns(project, process.execPath, bench.tool('tsx/dist/cli.mjs'), 'src/main.ts');
    await expectRuns(project, process.execPath, '--import', 'tsx', 'src/main.ts');
  });

  describe('vitest', () => {
    let project;
    const vitest = (...args) => project.node(bench.tool('vitest/vitest.mjs'), 'run', ...args);
    beforeAll(async () => {
      project = bench.project('vitest', appFiles({ ...ESM, suffix: '' }, BUNDLER));
      project.write({ 'tour.test.ts': TOUR_TEST, 'with-plugin.config.ts': VITEST_CONFIG });
      await bench.generate(project);
    });

    it.each(['forks', 'threads'])('runs in %s with poolgen/vite', async (pool) => {
      await vitest('--config', 'with-plugin.config.ts', '--pool', pool);
      expectTour(project.read('report.json'));
    });

    it('names the plugin when it is missing', async () => {
      await expect(vitest()).rejects.toThrow(/audit could not start: .* poolgen\/vite/);
    });

    it('runs a project that has bundle: true', async () => {
      project.write({
        'poolgen.yaml': `${project.read('poolgen.yaml')}bundle: true`,
        'report.json': '',
      });
      await bench.generate(project);
      await vitest('--config', 'with-plugin.config.ts');
      expectTour(project.read('report.json'));
    });
  });

  describe('Node 24', () => {
    let project, node;
    beforeAll(async () => {
      node = bench.tool('node-24/bin/node');
      const options = { rewriteRelativeImportExtensions: true, erasableSyntaxOnly: true };
      project = bench.project('node-24', appFiles({ ...ESM, suffix: '.ts' }, options));
      await bench.generate(project);
    });

    it('runs .ts with poolgen/register', async () => {
      await expectRuns(project, node, '--import', 'poolgen/register', 'src/main.ts');
    });

    it('runs threads and processes without it, and names it for an inline worker', async () => {
      await expect(project.run(node, 'src/main.ts')).rejects.toThrow(
        /audit could not start: .* --import poolgen\/register/,
      );
    });

    it('runs the same project compiled', async () => {
      await project.node(bench.tool('typescript-7/bin/tsc'));
      await expectRuns(project, node, 'dist/main.js');
    });
  });
}
