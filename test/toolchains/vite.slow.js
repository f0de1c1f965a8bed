import { cpSync, existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { answers, save, Site, speaker, word, WORKERS } from './site.js';
import { useWorkbench } from './workbench.js';

const bench = useWorkbench({ '@types/node': '20.19.43', typescript: '5.9.3', vite: '8.4.4' });

const listen = (handler) => `
  const server = createServer(${handler}).listen(0, '127.0.0.1', () => {
    console.log('http://127.0.0.1:' + server.address().port);
  });`;

const entry = (mark) => `
  import { answer } from './answer';
  export const render = (what: string) => (what === 'mark' ? '[[${mark}]]' : answer(what));`;

/** `load` is an expression for the entry's module. */
const devServer = (load) => `
  import { createServer } from 'node:http';
  import { createServer as createVite } from 'vite';
  const options = { middlewareMode: true, ws: false };
  const vite = await createVite({ server: options, appType: 'custom' });
  ${listen(`(request, response) => vite.middlewares(request, response, async () => {
    try {
      response.end(await (await ${load}).render(request.url.slice(1)));
    } catch (error) {
      response.end(String(error));
    }
  })`)}`;

/** Nothing is generated: that is the plugin's job. */
function site(name, yaml, files) {
  return bench.project(name, {
    ...WORKERS,
    'package.json': { name, type: 'module' },
    'poolgen.yaml': `errors: [./src/errors.ts]\n${yaml}`,
    'tsconfig.json': {
      compilerOptions: {
        ...{ target: 'ES2022', module: 'ESNext', moduleResolution: 'bundler', types: ['node'] },
        ...{ strict: true, skipLibCheck: true, noEmit: true },
      },
      include: ['src', 'vite.config.ts'],
    },
    'vite.config.ts': `
      import poolgen from 'poolgen/vite';
      import { defineConfig } from 'vite';
      export default defineConfig({ plugins: [poolgen()] });`,
    'src/entry.ts': entry('first'),
    ...files,
  });
}

const build = (project) =>
  project.attempt(
    process.execPath,
    bench.tool('vite/bin/vite.js'),
    'build',
    '--ssr',
    'src/entry.ts',
  );

test.each([
  ['ssrLoadModule', '', `vite.ssrLoadModule('/src/entry.ts')`],
  ['runner-and-bundle', 'bundle: true', `vite.environments.ssr.runner.import('/src/entry.ts')`],
])('dev, with %s: edits of bodies and signatures reach the workers', async (name, yaml, load) => {
  const project = site(name.toLowerCase(), yaml, { 'server.js': devServer(load) });
  const server = await Site.start(project, ['server.js']);
  expect([await server.get('/say'), await server.get('/next')]).toEqual(['one', '1']);
  expect(await server.get('/local')).toBe('near');
  const threads = await server.get('/threads');

  const held = server.get('/hold');
  await expect.poll(() => existsSync(project.path('running')), { timeout: 60_000 }).toBe(true);
  save(project, { 'src/word.ts': word('two') });
  expect(await server.get('/say')).toBe('two');
  save(project, { 'src/speaker.ts': speaker({ say: `say(): string { return word + '!'; }` }) });
  expect(await server.get('/say')).toBe('two!');
  save(project, { 'src/local-word.ts': word('nearer') });
  await server.eventually('/local').toBe('nearer');
  save(project, { 'src/entry.ts': entry('second') });
  await server.eventually('/mark').toBe('second');
  expect([await server.get('/next'), await server.get('/refuse')]).toEqual(['2', 'true']);

  save(project, { 'src/speaker.ts': speaker({ say: 'say(f: () => void): void { f(); }' }) });
  await expect.poll(() => server.log, { timeout: 60_000 }).toMatch(/speaker\.ts:\d+:\d+: error/);
  save(project, {
    'src/speaker.ts': speaker({ say: 'say(times: number): string { return word.repeat(times); }' }),
    'src/answer.ts': answers('speaker.say(2)'),
  });
  await server.eventually('/say').toBe('twotwo');
  save(project, { go: '' });
  expect(await held).toBe('one');
  await server.get('/next');
  await server.eventually('/threads').toBe(threads);
  expect(server.log).not.toMatch(/warning/i);
});

test.each([
  ['plain', ''],
  ['bundled', 'bundle: true'],
])('vite build --ssr of a %s project runs with no sources', async (name, yaml) => {
  const project = site(`build-${name}`, yaml);
  const { failed, stderr } = await build(project);
  expect(failed, stderr).toBe(false);
  await project.node(bench.tool('typescript/bin/tsc'));

  const deployed = bench.project(`deployed-${name}`, {
    'package.json': { type: 'module' },
    'server.js': `
      import { createServer } from 'node:http';
      import { render } from './dist/entry.js';
      ${listen('async (request, response) => response.end(await render(request.url.slice(1)))')}`,
  });
  cpSync(project.path('dist'), deployed.path('dist'), { recursive: true });
  project.remove('src');
  const server = await Site.start(deployed, ['server.js']);
  const said = [];
  for (const what of ['say', 'local', 'refuse', 'next', 'relayed', 'threads']) {
    said.push(await server.get(`/${what}`));
  }
  expect(said).toEqual(['one', 'near', 'true', '1', '2', '3']);
});

test('a mistake in a declaration fails vite build, with its place', async () => {
  const files = { 'src/speaker.ts': speaker({ say: 'say(f: () => void): void { f(); }' }) };
  const { failed, stderr } = await build(site('mistaken', '', files));
  expect(failed).toBe(true);
  expect(stderr).toMatch(/src\/speaker\.ts:\d+:\d+: error/);
});
