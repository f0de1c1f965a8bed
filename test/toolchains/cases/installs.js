import { cpSync } from 'node:fs';
import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { REPO } from '../../generator/project.js';
import { appFiles, ESM, expectRuns } from '../tour.js';
import { TOOLS } from '../workbench.js';

const NOT_COMMITTED = /^(node_modules|dist|\.cache|\.git|test|bench|examples)$/;

/** Projects with an install of their own. */
export function installs(bench) {
  it('a newcomer goes from an empty folder to a running pool', async () => {
    const project = bench.apart('newcomer');
    await project.run('npm', 'init', '-y');
    await project.install(bench.tarball);
    await project.run('npx', '--no', 'poolgen', 'init');
    await project.run('npx', '--no', 'poolgen', 'build');
    const { stdout, stderr } = await project.attempt('npx', '--no', 'tsx', 'src/main.ts');
    expect({ stdout, stderr }).toEqual({ stdout: 'Hello, world!\n', stderr: '' });

    await project.install('-D', ...['typescript', '@types/node'].map((n) => `${n}@${TOOLS[n]}`));
    await project.run('npx', '--no', 'tsc');
    expect(await project.node('dist/main.js')).toBe('Hello, world!\n');
  });

  it('a pnpm workspace, with aliases and an inherited tsconfig, in an odd folder', async () => {
    const { compilerOptions } = appFiles(ESM)['tsconfig.json'];
    const paths = { '~/*': ['./apps/api/src/*'] };
    const workspace = bench.apart('Mes projets/café #1 (100%)', {
      'package.json': { private: true },
      'pnpm-workspace.yaml': 'packages: [apps/*, libs/*]',
      'tsconfig.base.json': { compilerOptions: { ...compilerOptions, rootDir: '.', paths } },
      'libs/math/package.json': { name: '@acme/math', type: 'module', exports: './index.ts' },
      'libs/math/index.ts': 'export const plus = (a: number, b: number): number => a + b;',
    });
    const files = appFiles(ESM);
    for (const file of ['src/images.ts', 'src/sums.ts', 'src/audit.ts']) {
      files[file] = files[file].replaceAll("from './", "from '~/");
    }
    files['src/sums.ts'] = files['src/sums.ts'].replace('(a, b) => a + b', 'plus');
    files['src/sums.ts'] += "import { plus } from '@acme/math';";
    const dependencies = {
      '@acme/math': 'workspace:*',
      '@types/node': TOOLS['@types/node'],
      poolgen: `file:${bench.tarball}`,
    };
    const api = bench.apart('Mes projets/café #1 (100%)/apps/api', {
      ...files,
      'package.json': { name: 'api', type: 'module', dependencies },
      'tsconfig.json': { extends: '../../tsconfig.base.json', include: ['src'] },
    });

    const pnpm = bench.tool('pnpm/bin/pnpm.cjs');
    await workspace.node(pnpm, 'install', '--prefer-offline', '--ignore-scripts');
    await api.node(pnpm, 'exec', 'poolgen', 'build');
    await api.node(bench.tool('typescript-7/bin/tsc'), '--noEmit');
    await expectRuns(api, process.execPath, bench.tool('tsx/dist/cli.mjs'), 'src/main.ts');
  });

  it('a git URL builds the package as it installs, in a folder with spaces and accents', async () => {
    const origin = bench.apart('origin');
    const filter = (path) => !NOT_COMMITTED.test(relative(REPO, path));
    cpSync(REPO, origin.cwd, { recursive: true, filter });
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
    await origin.run('git', 'init');
    await origin.run('git', 'add', '.');
    await origin.run('git', ...identity, 'commit', '--no-gpg-sign', '--message', 'Publish');

    const project = bench.apart('Año nuevo/my app', appFiles(ESM));
    await project.install(
      `git+${pathToFileURL(origin.cwd)}`,
      `@types/node@${TOOLS['@types/node']}`,
    );
    await project.run('npx', '--no', 'poolgen', 'build');
    await project.node(bench.tool('typescript-7/bin/tsc'));
    await expectRuns(project, process.execPath, 'dist/main.js');
  });
}
