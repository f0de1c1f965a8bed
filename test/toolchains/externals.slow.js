// Real packages that need their own files: in an app's workers, and in those of a published library.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { TOOLS, useWorkbench } from './workbench.js';

const NEEDED = { argon2: '0.44.0', 'sql.js': '1.17.0' };

const bench = useWorkbench({
  ...NEEDED,
  esbuild: '0.28.2',
  'server-only': '0.0.1',
  sharp: '0.35.6',
  '@types/node': TOOLS['@types/node'],
  pnpm: TOOLS.pnpm,
  'typescript-7': TOOLS['typescript-7'],
});

const compilerOptions = { module: 'NodeNext', target: 'ES2022', rootDir: 'src', outDir: 'dist' };
const TSCONFIG = {
  compilerOptions: { ...compilerOptions, declaration: true, skipLibCheck: true, strict: false },
  include: ['src'],
};

const tsc = (project) => project.node(bench.tool('typescript-7/bin/tsc'));
const build = (project, cli = project.path('node_modules/poolgen/dist/cli.js')) =>
  project.attempt(process.execPath, cli, 'build');

async function bundleApp(project, ...flags) {
  const options = [
    '--bundle',
    '--platform=node',
    '--target=node20',
    '--format=esm',
    '--log-level=error',
  ];
  await project.node(
    bench.tool('esbuild/bin/esbuild'),
    'src/main.ts',
    '--outfile=app.mjs',
    ...options,
    ...flags,
  );
}

async function expectReport(project, main, report) {
  const { stdout, ...ending } = await project.attempt(process.execPath, main);
  expect(ending).toEqual({ failed: false, stderr: '' });
  expect(JSON.parse(stdout)).toEqual(report);
}

describe('plain bundle: true', () => {
  const WORKER = `import 'server-only';
    import argon2 from 'argon2';
    import { transform } from 'esbuild';
    import sharp from 'sharp';
    import initSqlJs from 'sql.js';
    export class Tools {
      async useAll(): Promise<unknown> {
        const red = sharp({ create: { width: 2, height: 1, channels: 3, background: 'red' } });
        return {
          argon2: await argon2.verify(await argon2.hash('secret'), 'secret'),
          esbuild: (await transform('let a: number', { loader: 'ts' })).code,
          sharp: [...(await red.raw().toBuffer())],
          sqlite: new (await initSqlJs()).Database().exec('select 6 * 7')[0].values,
        };
      }
    }`;
  const USED = { argon2: true, esbuild: 'let a;\n', sharp: [255, 0, 0, 255, 0, 0], sqlite: [[42]] };
  let project, built;

  beforeAll(async () => {
    project = bench.project('tools', {
      'package.json': { type: 'module' },
      'tsconfig.json': TSCONFIG,
      'poolgen.yaml': `bundle: true
pools:
  threads: { worker: ./src/tools.ts#Tools, size: 1 }
  processes: { worker: ./src/tools.ts#Tools, size: 1, isolation: process }`,
      'src/tools.ts': WORKER,
      'src/main.ts': `import { processes, threads } from './generated/pools/index.js';
        console.log(JSON.stringify([await threads.useAll(), await processes.useAll()]));`,
    });
    built = await build(project, bench.tool('poolgen/dist/cli.js'));
    await bundleApp(project);
    project.remove('src');
  });

  it('says which packages the deployment needs', () => {
    expect(built).toMatchObject({ failed: false, stderr: '' });
    for (const name of ['argon2', 'esbuild', 'sharp', 'sql.js'])
      expect(built.stdout).toContain(name);
    expect(built.stdout).not.toContain('server-only');
  });

  it('runs argon2, esbuild, sharp, sql.js and server-only on threads and in processes', async () => {
    await expectReport(project, 'app.mjs', [USED, USED]);
  });

  it('names a package that is not installed', async () => {
    const far = bench.apart('far', { 'app.mjs': project.read('app.mjs') });
    await expect(far.node('app.mjs')).rejects.toThrow(
      /could not start: The workers need the package argon2, which is not installed/,
    );
  });
});

describe('libraries with a pool of the same name as the app', () => {
  const dependencies = {};

  async function publish(name, config) {
    const library = bench.project(name, {
      'package.json': {
        ...{ name, version: '1.0.0', type: 'module', files: ['dist'], exports: './dist/index.js' },
        dependencies: { ...NEEDED, 'poolgen-runtime': `file:${bench.runtimeTarball}` },
      },
      'tsconfig.json': TSCONFIG,
      'poolgen.yaml': config,
      'src/index.ts': "export { work } from './generated/pools/index.js';",
      'src/work.ts': `import argon2 from 'argon2';
        import { Pool } from 'poolgen-runtime';
        import initSqlJs from 'sql.js';
        @Pool({ size: 1 }) export class Work {
          async who(): Promise<string> {
            const [{ values }] = new (await initSqlJs()).Database().exec("select '${name}'");
            return values + (await argon2.hash('secret')).slice(0, 9);
          }
        }`,
    });
    await tsc(await bench.generate(library));
    const [{ filename }] = JSON.parse(await library.run('npm', 'pack', '--json'));
    cpSync(library.path(filename), join(bench.root, filename));
    library.remove('.');
    dependencies[name] = `file:${join(bench.root, filename)}`;
  }

  beforeAll(async () => {
    await bench.shared.install('--ignore-scripts', '--no-bin-links', bench.runtimeTarball);
    await publish('plain-lib', '');
    await publish('bundled-lib', 'bundle: true');
  });

  const LIBRARIES = `import { work as bundled } from 'bundled-lib'; import { work as plain } from 'plain-lib';`;
  const ANSWERS = ['plain-lib$argon2id', 'bundled-lib$argon2id'];
  const REPORT = { fromApp: ANSWERS, own: 'app', fromWorker: ANSWERS };

  describe.each([
    ['npm', (app) => app.install('--ignore-scripts')],
    [
      'pnpm',
      (app) =>
        app.node(
          bench.tool('pnpm/bin/pnpm.cjs'),
          'install',
          '--prefer-offline',
          '--ignore-scripts',
        ),
    ],
  ])('installed by %s', (manager, install) => {
    let app;

    beforeAll(async () => {
      app = bench.apart(manager, {
        'package.json': {
          ...{ name: 'app', type: 'module' },
          dependencies: {
            ...dependencies,
            poolgen: `file:${bench.tarball}`,
            '@types/node': TOOLS['@types/node'],
          },
        },
        'tsconfig.json': TSCONFIG,
        'src/work.ts': `import { Pool } from 'poolgen'; ${LIBRARIES}
          @Pool({ size: 1 }) export class Work {
            who() { return 'app'; }
            async ask() { return [await plain.who(), await bundled.who()]; }
          }`,
        'src/main.ts': `import { work } from './generated/pools/index.js'; ${LIBRARIES}
          const fromApp = [await plain.who(), await bundled.who()];
          console.log(JSON.stringify({ fromApp, own: await work.who(), fromWorker: await work.ask() }));`,
      });
      await install(app);
    });

    it.each([false, true])(
      "answer the app's thread and its worker, with bundle: %s",
      async (bundle) => {
        app.write({ 'poolgen.yaml': `bundle: ${bundle}` });
        expect(await build(app)).toMatchObject({ failed: false, stderr: '' });
        await tsc(app);
        await expectReport(app, 'dist/main.js', REPORT);
      },
    );

    it('find their own dependencies from inside the bundle of the app', async () => {
      app.write({ 'poolgen.yaml': 'bundle: true' });
      await build(app);
      await bundleApp(app, '--external:plain-lib');
      await expectReport(app, 'app.mjs', REPORT);
    });
  });
});
