// The plugin under the Vite that vitest brings. test/toolchains/vite.slow.js serves and bundles apps.
import { existsSync } from 'node:fs';
import poolgen from 'poolgen/vite';
import { build, createLogger, createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { OUT, Project } from '../generator/project.js';

const declared = (method = 'one(): number { return 1; }') => `
  import { Pool } from 'poolgen';
  @Pool({ name: 'sums' })
  export class Sums { ${method} }`;
const CONFIG = 'taskers: { chores: { limit: 1 } }';

/** Resolves to what Vite has logged, and goes on logging. */
async function serve(project, options, root = '.') {
  const log = [];
  const note = (message) => log.push(message);
  const server = await createServer({
    root: project.path(root),
    configFile: false,
    plugins: [poolgen(options)],
    customLogger: { ...createLogger('silent'), info: note, warn: note, error: note },
    server: { middlewareMode: true, ws: false },
    optimizeDeps: { noDiscovery: true },
  });
  onTestFinished(() => server.close());
  const isWatching = () => server.watcher.getWatched()[project.path('src')]?.length > 0;
  return { log, watching: () => eventually(isWatching).toBe(true) };
}

const eventually = (read) => expect.poll(read, { timeout: 30_000 });
const indexOf = (project, out = OUT) =>
  existsSync(project.path(`${out}/index.ts`)) ? project.read(`${out}/index.ts`) : '';

test('it begins with the first declaration, and outlives a mistake', async () => {
  const project = new Project({ 'src/sums.ts': `import { createTasker } from 'poolgen';` });
  const { log, watching } = await serve(project);
  await watching();
  expect([existsSync(project.path('src/generated')), log]).toEqual([false, []]);
  project.write({ 'src/sums.ts': declared() });
  await eventually(() => indexOf(project)).toContain('sums');
  project.write({ 'src/sums.ts': declared('one(f: () => void): void { f(); }') });
  await eventually(() => log.join('\n')).toMatch(/src\/sums\.ts:4:\d+: error/);
  project.write({ 'src/sums.ts': declared('two(): number { return 2; }') });
  await eventually(() => project.read(`${OUT}/sums.client.ts`)).toContain('two()');
});

test.each([
  ['above its root', { 'poolgen.yaml': CONFIG }, undefined, 'src'],
  ['in its options', { 'pools.yaml': CONFIG }, { config: 'pools.yaml' }, '.'],
  ['by its folder', { 'poolgen.yaml': CONFIG }, { cwd: '..' }, 'src'],
  [
    "in the package's scripts",
    { 'pools.yaml': CONFIG, 'package.json': '{"scripts":{"gen":"poolgen build -c pools.yaml"}}' },
    undefined,
    '.',
  ],
])('it builds on start, with a config found %s', async (_, files, options, root) => {
  const project = new Project({ 'src/sums.ts': declared(), ...files });
  await serve(project, options, root);
  expect(indexOf(project)).toMatch(/chores[^]*sums|sums[^]*chores/);
});

test('it never builds over the output of another config', async () => {
  const project = new Project({ 'src/sums.ts': declared(), 'pools.yaml': CONFIG });
  await project.build({ config: 'pools.yaml' });
  const before = project.output();
  await serve(project);
  expect(project.output()).toEqual(before);
  // Release 0.1.0 left no record of its config.
  project.write({ [`${OUT}/sources.lock`]: null });
  const { log } = await serve(project);
  expect(indexOf(project)).toBe(before['index.ts']);
  expect(log).toEqual([expect.stringMatching(/nothing is built.*pools\.yaml.*"config"/)]);
});

test('it can be told not to build, and names a bad option', async () => {
  const project = new Project({ 'src/sums.ts': declared() });
  await serve(project, { build: false });
  expect(indexOf(project)).toBe('');
  expect(() => poolgen({ confg: 'a.yaml' })).toThrow(/poolgen\/vite: confg/);
});

test.each([
  ['TypeScript', { 'src/sums.ts': declared() }, '* as pools'],
  [
    'CommonJS',
    {
      'package.json': '{ "name": "sums", "type": "commonjs" }',
      'poolgen.yaml': 'emit: js\npools: { sums: { worker: ./src/sums.js } }',
      'src/sums.js': 'exports.one = () => 1;',
    },
    'pools',
  ],
])("it embeds a plain pool's workers in a build of %s", async (_, files, imported) => {
  const project = new Project({
    ...files,
    'src/main.mts': `import ${imported} from './generated/pools/index.js';
      console.log(await pools.sums.one());`,
  });
  const rollupOptions = { output: { entryFileNames: 'main.mjs' } };
  await build({
    root: project.cwd,
    configFile: false,
    logLevel: 'silent',
    plugins: [poolgen()],
    build: { ssr: 'src/main.mts', outDir: 'out', rollupOptions },
  });
  expect(project.outcomeOf('out/main.mjs')).toBe(1);
});
