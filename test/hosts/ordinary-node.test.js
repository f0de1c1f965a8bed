// Inside a worker, code sees what it would in a plain Worker or fork.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { Project, REPO, tsconfig } from '../generator/project.js';
import { folderWith, FORMS, ISOLATIONS, runProbe, startIn, startProbe } from './probe.js';

describe.each(ISOLATIONS)('%s', (isolation) => {
  it.each(FORMS)('shows no trace of how it was started: %s', async (form) => {
    const body = `
      const look = () => ({
        globals: ['require', 'module', 'exports', '__dirname', '__filename', 'fs', 'path'].filter((name) => name in globalThis),
        execArgv: process.execArgv,
        env: { ...process.env },
        preloads: globalThis.preloads,
        workerData: process.getBuiltinModule('node:worker_threads').workerData,
      });
      say({
        app: look(),
        worker: await inside(look),
        argv: await inside(() => process.argv.map(process.getBuiltinModule('node:fs').existsSync)),
        imported: await probe.importedWorkerData(),
        isMain: await probe.isMain(),
        forked: await inside(() => new Promise((resolve) => {
          const { fork } = process.getBuiltinModule('node:child_process');
          fork('child.cjs', { execArgv: [...process.execArgv] }).on('message', resolve);
        })),
      });`;
    const { app, worker, ...rest } = await runProbe(isolation, body, {
      form,
      flags: ['-r', './first.cjs', '--import=./second.mjs', '--no-deprecation'],
      files: {
        'first.cjs': "globalThis.preloads = ['require'];",
        'second.mjs': "globalThis.preloads.push('import');",
        'child.cjs': "process.send('hello', () => process.disconnect());",
      },
    });
    expect(app).toMatchObject({ globals: [], preloads: ['require', 'import'], workerData: null });
    expect(worker).toEqual(app);
    expect(rest).toEqual({ argv: [true, true], imported: null, isMain: false, forked: 'hello' });
  });

  it('finds relative preloads and packages after the app has changed its folder', async () => {
    const body = `process.chdir('/'); say(await inside(() => [globalThis.seen, process.cwd(), process.env.A]));`;
    const note = (name) => `(globalThis.seen ??= []).push('${name}');`;
    const seen = await runProbe(isolation, body, {
      flags: [
        '--env-file=vars',
        '--expose-gc',
        '--title',
        'app',
        '-r',
        './a.cjs',
        '--import',
        './b.mjs',
        '--import',
        'only-esm',
      ],
      env: { NODE_OPTIONS: '--require "./with space.cjs" --max-old-space-size=500' },
      files: {
        vars: 'A=1',
        'a.cjs': note('a'),
        'b.mjs': note('b'),
        'with space.cjs': note('options'),
        'node_modules/only-esm/package.json': '{ "exports": { "import": "./index.mjs" } }',
        'node_modules/only-esm/index.mjs': note('package'),
      },
    });
    expect(seen).toEqual([['options', 'a', 'b', 'package'], '/', '1']);
  });

  it("writes through the app's streams once they are patched, to the last line", async () => {
    const body = `
      for (const name of ['stdout', 'stderr']) {
        const write = process[name].write.bind(process[name]);
        process[name].write = (data) => write('[' + data.toString().trim() + ']');
      }
      await inside(() => {
        console.log('out');
        process.on('exit', () => console.error('last'));
      });
      process.exit();`;
    const { ended } = await startProbe(isolation, body);
    expect(await ended).toEqual({ code: 0, stdout: '[out]', stderr: '[last]' });
  });
});

it('gives a CommonJS project a main module, and runs apps that were given as text', async () => {
  const project = new Project({
    'package.json': '{}',
    'tsconfig.json': tsconfig({ outDir: 'dist', rootDir: 'src', skipLibCheck: true }),
    'poolgen.yaml': 'pools: { work: { worker: ./src/work.ts#Work, size: 1 } }',
    'src/work.ts': `declare const require: { main: { filename: string } }, module: unknown;
      export class Work { main() { return [require.main.filename, require.main === module]; } }`,
  });
  await project.build();
  expect(project.tsc()).toBe('');
  const text = `import { createApp } from './dist/generated/pools/index.js';
    for (const isolation of ${JSON.stringify(ISOLATIONS)})
      console.log(String(await createApp({ isolation }).clients.work.main()));`;
  const { stdout, stderr } = project.node('--input-type=module', '--eval', text);
  expect({ stdout, stderr }).toEqual({
    stdout: `${project.path('dist/generated/pools/host.js')},false\n`.repeat(2),
    stderr: '',
  });
});

it('prints its errors as PoolgenError', async () => {
  const body = `await app.stop(); await inside(() => {}).catch((error) => console.log(error));`;
  const { ended } = await startProbe('thread', body);
  expect((await ended).stdout).toMatch(/^PoolgenError: probe has been stopped/);
});

it('says what to install when TypeScript sources have no tsx to load them', async () => {
  const cwd = folderWith({
    'host.ts': '',
    'main.mjs': `import { allHosts, appFactory, declareTree, definePool, launchFiles } from '${pathToFileURL(join(REPO, 'dist/runtime.js'))}';
      const children = [definePool({ name: 'work', methods: [{ name: 'run' }], options: { size: 1 } })];
      const entry = { beside: new URL('supervisor.ts', import.meta.url).href };
      const createApp = appFactory(declareTree({ format: 1, id: '', entry, launch: launchFiles, hosts: allHosts, children }));
      const fail = (isolation) => createApp({ isolation }).on('gaveUp', () => {}).clients.work.run().catch(({ message }) => message);
      console.log(JSON.stringify([await fail('thread'), await fail('process')]));`,
  });
  const advice = expect.stringContaining('needs tsx. Install poolgen or tsx');
  expect(await startIn(cwd, { env: { NODE_PATH: '' } }).says()).toEqual([advice, advice]);
});
