import { cpSync, existsSync, renameSync } from 'node:fs';
import { createServer } from 'node:net';
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { OUT, readTree } from '../generator/project.js';
import { answers, save, Site, speaker, word, WORKERS } from './site.js';
import { useWorkbench } from './workbench.js';

const bench = useWorkbench({
  '@types/node': '20.19.43',
  '@types/react': '19.3.4',
  next: '16.5.2',
  react: '19.3.1',
  'react-dom': '19.3.1',
  typescript: '5.9.3',
});
const QUIET = { NEXT_TELEMETRY_DISABLED: '1' };

const page = (mark) => `
  import { answer } from '@/answer';
  export default async function Page(props: { searchParams: Promise<{ what: string }> }) {
    const { what } = await props.searchParams;
    return <p>{what === 'mark' ? '[[${mark}]]' : await answer(what)}</p>;
  }`;
const INSTRUMENTATION = `
  export async function register() {
    if (process.env.NEXT_RUNTIME === 'nodejs') {
      const { app } = await import('@/generated/pools');
      await app.start();
    }
  }`;
const aliased = (say) => speaker({ say, from: '@/word' });

/** As create-next-app makes it, but for its remote fonts. */
function site(name, yaml, config = {}) {
  const root = bench.shared.cwd;
  const nextConfig = { turbopack: { root }, outputFileTracingRoot: root, ...config };
  return bench.project(name, {
    ...WORKERS,
    'package.json': { name, private: true, dependencies: { poolgen: '*' } },
    'poolgen.yaml': `errors: [./src/errors.ts]\n${yaml}`,
    'next.config.mjs': `export default ${JSON.stringify(nextConfig)};`,
    'tsconfig.json': {
      compilerOptions: {
        ...{ target: 'ES2017', lib: ['dom', 'esnext'], allowJs: true, skipLibCheck: true },
        ...{ strict: true, noEmit: true, module: 'esnext', moduleResolution: 'bundler' },
        ...{ isolatedModules: true, jsx: 'react-jsx', paths: { '@/*': ['./src/*'] } },
        experimentalDecorators: name.includes('webpack'),
      },
      include: ['next-env.d.ts', '**/*.ts', '**/*.tsx', '.next/types/**/*.ts'],
      exclude: ['node_modules'],
    },
    'src/speaker.ts': aliased(),
    'src/app/layout.tsx': `
      export default function Layout({ children }: { children: React.ReactNode }) {
        return <html><body>{children}</body></html>;
      }`,
    // In the other half of the sites, a page is the first to evaluate the generated code.
    ...(name.includes('webpack') && { 'src/instrumentation.ts': INSTRUMENTATION }),
    'src/app/page.tsx': page('first'),
    'src/app/api/route.ts': `
      import { answer } from '@/answer';
      export async function GET(request: Request) {
        return new Response(await answer(new URL(request.url).searchParams.get('what')!));
      }`,
  });
}

const cli = () => bench.tool('next/dist/bin/next');

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return `${port}`;
}

async function next(project, ...args) {
  return Site.start(project, [cli(), ...args, '-H', '127.0.0.1', '-p', await freePort()], QUIET);
}

async function build(project, flag) {
  await bench.generate(project);
  const { failed, stdout, stderr } = await project.attempt(
    ...['env', 'NEXT_TELEMETRY_DISABLED=1', process.execPath, cli(), 'build', flag],
  );
  expect(failed, stdout + stderr).toBe(false);
  expect(stdout + stderr).not.toMatch(/warning/i);
  return readTree(project.path(OUT));
}

async function expectOneApp(server) {
  const both = async (what) => [await server.get(`/?${what}`), await server.get(`/api?${what}`)];
  expect(await both('what=next')).toEqual(['1', '2']);
  expect(await both('what=relayed')).toEqual(['3', '4']);
  expect(await both('what=say')).toEqual(['one', 'one']);
  expect(await both('what=local')).toEqual(['near', 'near']);
  expect(await both('what=refuse')).toEqual(['true', 'true']);
}

describe.each(['turbopack', 'webpack'])('Next with %s', (bundler) => {
  const flag = `--${bundler}`;

  test.each([
    ['plain', ''],
    ['bundled', 'bundle: true'],
  ])('dev: edits reach %s workers, and jobs and threads stay', async (name, yaml) => {
    const project = await bench.generate(site(`dev-${bundler}-${name}`, yaml));
    const server = await next(project, 'dev', flag);
    await expectOneApp(server);
    const threads = await server.get('/api?what=threads');

    const held = server.get('/api?what=hold');
    await expect.poll(() => existsSync(project.path('running')), { timeout: 60_000 }).toBe(true);
    save(project, { 'src/word.ts': word('two') });
    expect(await server.get('/api?what=say')).toBe('two');
    save(project, { 'src/speaker.ts': aliased(`say(): string { return word + '!'; }`) });
    expect(await server.get('/?what=say')).toBe('two!');
    save(project, { go: '' });
    expect(await held).toBe('one');

    save(project, { 'src/local-word.ts': word('nearer') });
    await server.eventually('/api?what=local').toBe('nearer');
    save(project, { 'src/app/page.tsx': page('second') });
    await server.eventually('/?what=mark').toBe('second');
    expect(await server.get('/?what=next')).toBe('5');
    await server.eventually('/api?what=threads').toBe(threads);
    expect(server.log).not.toMatch(/warning/i);

    const say = 'say(times: number): string { return word.repeat(times); }';
    save(project, { 'src/speaker.ts': aliased(say) });
    await expect.poll(() => server.log, { timeout: 60_000 }).toContain('poolgen build');
    await bench.generate(save(project, { 'src/answer.ts': answers('speaker.say(2)') }));
    await server.eventually('/api?what=say').toBe('twotwo');
    await server.eventually('/?what=say').toBe('twotwo');
    await server.get('/?what=next');
    await server.eventually('/api?what=threads').toBe(threads);
    expect(server.log.match(/PoolgenWarning/g)).toHaveLength(1);
  });

  test('build gives the same code twice, and start gives a page and a route one app', async () => {
    const project = site(`start-${bundler}`, '');
    expect(await build(project, flag)).toEqual(await build(project, flag));
    const server = await next(project, 'start');
    await expectOneApp(server);
    expect(await server.get('/?what=threads')).toBe(await server.get('/api?what=threads'));
  });

  test('standalone output runs elsewhere, and has no compiler', async () => {
    const name = `standalone-${bundler}`;
    const project = site(name, 'bundle: true', { output: 'standalone' });
    await build(project, flag);
    const moved = bench.apart(`moved-${bundler}`);
    cpSync(project.path('.next/standalone'), moved.cwd, {
      recursive: true,
      verbatimSymlinks: true,
    });
    renameSync(project.cwd, `${project.cwd}-gone`);
    for (const tool of ['ts-morph', 'esbuild', 'tsx']) {
      expect(existsSync(moved.path(`node_modules/${tool}`)), tool).toBe(false);
    }
    const env = { ...QUIET, HOSTNAME: '127.0.0.1', PORT: await freePort() };
    const server = await Site.start(moved, [`${name}/server.js`], env);
    await expectOneApp(server);
    expect(await server.get('/api?what=threads')).toBe('3');
  });
});
