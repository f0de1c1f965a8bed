// Real programs whose one worker runs any function, in each form in which a worker can be loaded.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, cpSync, mkdirSync, mkdtempSync } from 'node:fs';
import { readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, vi } from 'vitest';
import { compileProject, root } from '../support/fixture.js';

export const ISOLATIONS = ['thread', 'process'];

const source = join(root, 'test/fixtures/probe');

async function compileBundled() {
  // A folder for each of vitest's workers, with a name that lets its build be used again.
  const copy = join(root, `.cache/probe-bundled-${process.env.VITEST_POOL_ID}`);
  cpSync(source, copy, { recursive: true });
  appendFileSync(join(copy, 'poolgen.yaml'), 'bundle: true\n');
  return compileProject(copy);
}

/** The generated index of each form. */
const INDEXES = {
  compiled: async () => join(await compileProject(source), 'out/generated/pools/index.js'),
  bundled: async () => join(await compileBundled(), 'out/generated/pools/index.js'),
  tsx: async () => join(await compileProject(source), 'src/generated/pools/index.ts'),
};

export const FORMS = Object.keys(INDEXES);

export const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

/** A folder that goes when the test ends. */
export function folderWith(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'poolgen-hosts-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  }
  return folder;
}

/** Runs `main.mjs` of a folder, in that folder. */
export function startIn(cwd, { flags = [], env } = {}) {
  const child = spawn(process.execPath, [...flags, 'main.mjs'], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'pipe'],
  });
  onTestFinished(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (data) => (output[name] += data));
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  return {
    child,
    cwd,
    output,
    ended,
    read: (file) => readFileSync(join(cwd, file), 'utf8'),
    /** The JSON of the first line. */
    says: () => until(() => JSON.parse(/.*\n/.exec(output.stdout)[0])),
    /** The same, of a program that must end well by itself. */
    async result() {
      const { stdout, ...rest } = await ended;
      expect(rest).toEqual({ code: 0, stderr: '' });
      return JSON.parse(stdout);
    },
  };
}

/** In `body`, `inside(act, ...args)` runs a function in the worker, and `say` prints JSON. */
export async function startProbe(isolation, body, given = {}) {
  const { form = 'compiled', options, files, flags = [], env } = given;
  const index = pathToFileURL(await INDEXES[form]());
  const pools = { probe: { isolation, ...options } };
  const cwd = folderWith({
    ...files,
    'main.mjs': `const app = (await import('${index}')).createApp(${JSON.stringify({ pools })});
      const { probe } = app.clients;
      const inside = (act, ...args) => probe.run(String(act), args);
      const say = (value) => console.log(JSON.stringify(value));
      ${body}`,
  });
  const loader = form === 'tsx' ? ['--import', pathToFileURL(TSX).href] : [];
  return startIn(cwd, { flags: [...loader, ...flags], env });
}

const TSX = join(root, 'node_modules/tsx/dist/loader.mjs');

export async function runProbe(...args) {
  return (await startProbe(...args)).result();
}

/** One file, with the worker side of release 0.1.0. Only a preload can run code of its own there. */
export function startReleased(isolation, body, preload) {
  const cwd = folderWith({
    'preload.mjs': `import { isMainThread } from 'node:worker_threads';
      if (!isMainThread || process.argv[1] === '-') (${preload})();`,
  });
  buildSync({
    stdin: {
      contents: `import { createApp } from './src/generated/pools/index.ts';
        const app = createApp({ isolation: '${isolation}', pools: { routed: { size: 1 } } });
        await app.clients.routed.next();
        ${body}`,
      resolveDir: join(root, 'test/released/0.1.0/bundled'),
    },
    alias: {
      poolgen: join(root, 'dist/index.js'),
      'poolgen/runtime': join(root, 'dist/runtime.js'),
      'poolgen/runtime/worker': join(root, 'dist/worker.js'),
    },
    outfile: join(cwd, 'main.mjs'),
    ...{ bundle: true, platform: 'node', format: 'esm', target: 'node20', logLevel: 'error' },
  });
  return startIn(cwd, { flags: ['--import', './preload.mjs'] });
}
