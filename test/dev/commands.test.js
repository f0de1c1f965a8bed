import { spawn, spawnSync } from 'node:child_process';
import { on } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { REPO } from '../generator/project.js';
import { userEnv } from './server.js';
import { projectWith, word, worker } from './sources.js';

const TSX = join(REPO, 'node_modules/tsx/dist/cli.mjs');
const YAML = 'pools: { speaker: { worker: ./src/speaker.ts#Speaker, size: 2 } }';

test('stale output gives one warning, also to a script that exits at once, and a body none', async () => {
  const imports = `import './generated/pools/index.js';`;
  const project = await projectWith(YAML, {
    'src/speaker.ts': worker({ imports }),
    'src/exit.ts': `import './main.js'; process.exit();`,
    'src/call.ts': `import { speaker } from './main.js'; await speaker.$all.say();`,
  });
  const run = (script) =>
    spawnSync(process.execPath, [TSX, script], { cwd: project.cwd, env: userEnv() });
  const warnings = (script) => String(run(script).stderr).match(/PoolgenWarning.*poolgen build/g);
  project.write({ 'src/speaker.ts': worker({ imports, say: `'other'` }) });
  expect(warnings('src/exit.ts')).toBeNull();
  project.write({ 'poolgen.yaml': YAML.replace('2', '3') });
  expect(warnings('src/exit.ts')).toHaveLength(1);
  expect(warnings('src/call.ts')).toHaveLength(1);
});

test.each([
  ['tsx watch', [TSX, 'watch']],
  ['node --watch', ['--watch', '--import', join(REPO, 'node_modules/tsx/dist/loader.mjs')]],
])('under %s, an edit reaches bundled workers', async (_, command) => {
  const project = await projectWith(`bundle: true\n${YAML}`, {
    'src/loop.ts': `
      import { speaker } from './main.js';
      for (;;) {
        console.log(await speaker.say());
        await new Promise((resolve) => setTimeout(resolve, 20));
      }`,
  });
  const options = { cwd: project.cwd, env: userEnv(), stdio: ['ignore', 'pipe', 'inherit'] };
  const child = spawn(process.execPath, [...command, 'src/loop.ts'], options);
  onTestFinished(() => void child.kill());
  const said = [];
  for await (const [line] of on(createInterface(child.stdout), 'line')) {
    if (!/^(one|two)$/.test(line) || said.includes(line)) continue;
    said.push(line);
    if (line === 'two') break;
    project.write({ 'src/word.ts': word('two') });
  }
  expect(said).toEqual(['one', 'two']);
});
