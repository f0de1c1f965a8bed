// An app that has BullMQ 5 of its own installs poolgen, and gets the engine's beside it.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startRedis } from '../support/servers.js';
import { useWorkbench } from './workbench.js';

const workbench = useWorkbench({ pnpm: '10.34.10', typescript: '6.0.3' });
let server;
beforeAll(async () => void (server = await startRedis()));
afterAll(() => server?.remove());

const FILES = {
  'poolgen.yaml': `
emit: js
pools:
  sums: { worker: ./src/sums.js, isolation: inline, distributed: true }
`,
  'src/sums.js': 'export const add = (a, b) => a + b;\n',
  'src/main.js': `
import { createRequire } from 'node:module';
import { createApp } from './generated/pools/index.js';

const app = createApp({ engine: process.argv[2] });
await app.start({ serve: true });
const { version } = createRequire(import.meta.url)('bullmq/package.json');
console.log(await app.clients.sums.add(1, 2), version);
await app.stop();
`,
};

const INSTALLERS = {
  npm: (project, ...names) => project.install('--ignore-scripts', ...names),
  pnpm: (project, ...names) =>
    project.node(
      workbench.tool('pnpm/bin/pnpm.cjs'),
      'add',
      '--ignore-scripts',
      '--strict-peer-dependencies',
      ...names,
    ),
};

it.each(Object.keys(INSTALLERS))('runs beside BullMQ 5, with %s', async (name) => {
  const project = workbench.apart(name, { ...FILES, 'package.json': { type: 'module' } });
  const install = (...names) => INSTALLERS[name](project, ...names);
  await install('bullmq@5.58.0', 'ioredis@5.7.0', workbench.runtimeTarball);
  await workbench.generate(project);

  const { stderr } = await project.attempt(process.execPath, 'src/main.js', server.url);
  const [, remedy] =
    /does not know 5\.58\.0\. To have both, run: npm install (\S+)/.exec(stderr) ?? [];
  expect(remedy, stderr).toBeDefined();
  await install(remedy);
  expect(await project.node('src/main.js', server.url)).toBe('3 5.58.0\n');
});
