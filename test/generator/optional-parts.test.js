// A bundle holds an optional part of the runtime only if a declaration needs it, and then it works.
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { Project, tsconfig } from './project.js';

const WORKER = `
  import { resourceLimits, threadId } from 'node:worker_threads';
  import { Refused } from './errors.js';
  export class Work {
    thread() { return threadId; }
    stackMb() { return resourceLimits.stackSizeMb; }
    hang(): Promise<void> { return new Promise(() => {}); }
    refuse(): void { throw new Refused(String(987654321)); }
  }`;

/** A piece of each part that minifying leaves alone. */
const SIGNS = {
  routers: 'The router of',
  rateLimits: '.isClosed=!1',
  tuning: 'maxOldGenerationSizeMb',
  errorClasses: 'twin:',
  overruns: '.overran(',
  variables: 'Set it, or give a default',
  tsx: 'which needs tsx',
  nesting: 'works only on the app',
  sharedHosts: '.discount(',
  batchers: 'maxWait',
  createApp: '"createApp"',
};

async function bundled(yaml, main) {
  const project = new Project({
    'poolgen.yaml': yaml,
    'tsconfig.json': tsconfig({ types: ['node'], skipLibCheck: true }),
    'src/work.ts': WORKER,
    'src/errors.ts': 'export class Refused extends Error {}',
    'src/main.ts': main,
  });
  await project.build();
  const outfile = project.path('app.mjs');
  const options = { bundle: true, minify: true, platform: 'node', format: 'esm' };
  await build({
    entryPoints: [project.path('src/main.ts')],
    outfile,
    logLevel: 'error',
    ...options,
  });
  const text = project.read('app.mjs');
  const parts = Object.keys(SIGNS).filter((part) => text.includes(SIGNS[part]));
  return { parts, copies: text.split('987654321').length - 1, project };
}

const yaml = (options, rest = '') =>
  `bundle: true\n${rest}\npools: { work: { worker: ./src/work.ts#Work, size: 2, ${options} } }`;

it("leaves them all out of a plain pool's app, and holds the worker's code once", async () => {
  const main = `import { work } from './generated/pools/index.js';
    console.log(await work.thread() > 0);`;
  const { parts, copies, project } = await bundled(yaml(''), main);
  expect(parts).toEqual([]);
  expect(copies).toBe(1);
  expect(project.outcomeOf('app.mjs')).toBe(true);
});

const USE_ALL = `
  import { Refused } from './errors.js';
  const since = performance.now();
  const threads = [await work.thread(), await work.thread(), await work.thread()];
  console.log(JSON.stringify({
    takesTurns: threads[0] !== threads[1] && threads[0] === threads[2],
    isLimited: performance.now() - since >= 300,
    stackMb: await work.stackMb(),
    isRefused: await work.refuse().catch((error) => error instanceof Refused),
  }));`;
const ALL = 'mode: "round-robin", rateLimit: { max: 1, per: 150 }, stackMb: 6';
const WORKS = { takesTurns: true, isLimited: true, stackMb: 6, isRefused: true };
const ERRORS = 'errors: [./src/errors.ts]';

it('holds those that are declared', async () => {
  const main = `import { work } from './generated/pools/index.js'; ${USE_ALL}`;
  const { parts, project } = await bundled(yaml(ALL, ERRORS), main);
  expect(parts).toEqual(['routers', 'rateLimits', 'tuning', 'errorClasses']);
  expect(project.outcomeOf('app.mjs')).toEqual(WORKS);
});

it("holds those that one job's options ask for", async () => {
  const main = `import { app, work } from './generated/pools/index.js';
    const warned = new Promise((resolve) => app.once('overrun', resolve));
    void work.hang().catch(() => {});
    console.log((await warned).elapsed);`;
  const overrun = 'jobs: { hang: { overrun: { after: 20, killAfter: 1 } } }';
  const { parts, project } = await bundled(yaml(overrun), main);
  expect(parts).toEqual(['overruns']);
  expect(project.outcomeOf('app.mjs')).toBe(20);
});

it('gives createApp those that an override asks for', async () => {
  const main = `import { createApp } from './generated/pools/index.js';
    const { work } = createApp({ pools: { work: { ${ALL} } } }).clients; ${USE_ALL}`;
  const { project } = await bundled(yaml('', ERRORS), main);
  expect(project.outcomeOf('app.mjs')).toEqual(WORKS);
});

it("lets createApp move a bundled pool onto the app's thread", async () => {
  const main = `import { createApp } from './generated/pools/index.js';
    console.log(await createApp({ isolation: 'inline' }).clients.work.thread());`;
  const { project } = await bundled(yaml(''), main);
  expect(project.outcomeOf('app.mjs')).toBe(0);
});
