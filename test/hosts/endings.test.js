// What becomes of a worker's exit handlers, and of the tools that it started.
import { describe, expect, it, onTestFinished } from 'vitest';
import { isRunning } from '../support/processes.js';
import { ISOLATIONS, runProbe, startProbe, startReleased, until } from './probe.js';

const CLEAN_ENDS = [
  ['stops', 'await app.stop();'],
  ['runs out of work', ''],
  ['calls process.exit', 'process.exit();'],
];

/** Takes its time, so that an app that does not wait ends first. */
function flushAtExit() {
  process.on('exit', () => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    process.getBuiltinModule('node:fs').appendFileSync('flushed', '.');
  });
}

/** Comes after poolgen's own handler. */
const SAY_IF_FLUSHED = `process.on('exit', () => console.log(process.getBuiltinModule('node:fs').existsSync('flushed')));`;

function startTool() {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const { pid } = spawn('sleep', ['600'], { stdio: 'ignore' });
  process.getBuiltinModule('node:fs').appendFileSync('tools', `${pid}\n`);
}

async function expectToolsToEnd(script) {
  const pids = script.read('tools').trim().split('\n').map(Number);
  onTestFinished(() => pids.filter(isRunning).forEach((pid) => process.kill(pid)));
  await until(() => expect(pids.filter(isRunning)).toEqual([]));
}

describe.each(ISOLATIONS)('%s', (isolation) => {
  it.each(CLEAN_ENDS)('runs its exit handlers first, once, when the app %s', async (_, end) => {
    const script = await startProbe(
      isolation,
      `await inside(${flushAtExit}); ${SAY_IF_FLUSHED} ${end}`,
    );
    expect(await script.result()).toBe(true);
    expect(script.read('flushed')).toBe('.');
  });

  it.each(CLEAN_ENDS.slice(0, 2))(
    'does so in a released bundle when the app %s',
    async (_, end) => {
      const script = startReleased(isolation, `${SAY_IF_FLUSHED} ${end}`, flushAtExit);
      expect(await script.result()).toBe(true);
    },
  );

  it.each(CLEAN_ENDS.slice(0, 2))(
    'is killed if a handler hangs when the app %s',
    async (_, end) => {
      const body = `await inside(() => void process.on('exit', () => { for (;;); })); say(1); ${end}`;
      expect(await runProbe(isolation, body)).toBe(1);
    },
  );

  it('does not keep an exiting app waiting for a job in a loop', async () => {
    const body = `await inside(() => {});
      void inside(() => { process.getBuiltinModule('node:fs').writeFileSync('looping', ''); for (;;); });
      setInterval(() => process.getBuiltinModule('node:fs').existsSync('looping') && process.exit(3), 5);`;
    expect(await (await startProbe(isolation, body)).ended).toEqual({
      code: 3,
      stdout: '',
      stderr: '',
    });
  });
});

describe.skipIf(process.platform === 'win32')('the tools of a process end with it', () => {
  const STAY = 'say(1); setInterval(() => {}, 1000);';

  it.each([
    ['it is stopped', `await app.stop(); ${STAY}`],
    ['it crashes', `await inside(() => process.exit(2)).catch(() => {}); ${STAY}`],
    [
      'it is killed',
      `await probe.$with({ timeout: 20 }).run('() => { for (;;); }', []).catch(() => {}); ${STAY}`,
    ],
    ['the app runs out of work', 'say(1);'],
  ])('when %s', async (_, end) => {
    const options = { grace: 10 };
    const script = await startProbe('process', `await inside(${startTool}); ${end}`, { options });
    await script.says();
    await expectToolsToEnd(script);
  });

  it.each([
    ['idle', '() => void console.log(1)'],
    ['in a loop', '() => { console.log(1); for (;;); }'],
  ])('when the app is killed, and it is %s', async (_, job) => {
    const body = `await inside(${startTool}); await inside(${job}); setInterval(() => {}, 1000);`;
    const script = await startProbe('process', body);
    await script.says();
    script.child.kill('SIGKILL');
    await expectToolsToEnd(script);
  });

  it('when the app is killed, and its reply meets the broken pipe first', async () => {
    const job = `() => { (${startTool})(); const app = process.ppid;
      process.kill(app, 'SIGKILL'); while (process.ppid === app); }`;
    // On a busy machine, the thread that watches the app may not have started yet.
    const withoutThreads = `if (process.argv[1] === '-') require('node:worker_threads').Worker = class { unref() {} };`;
    const given = { files: { 'late.cjs': withoutThreads }, flags: ['--require', './late.cjs'] };
    const script = await startProbe('process', `await inside(${job});`, given);
    expect((await script.ended).stderr).toBe('');
    await expectToolsToEnd(script);
  });

  it('when the app is killed while a preload runs', async () => {
    const preload = `if (process.argv[1] === '-') { (${startTool})(); const app = process.ppid;
      process.kill(app, 'SIGKILL'); while (process.ppid === app); }`;
    const given = { files: { 'pre.cjs': preload }, flags: ['--require', './pre.cjs'] };
    const script = await startProbe('process', 'await inside(() => {});', given);
    await script.ended;
    await expectToolsToEnd(script);
  });

  it.each([
    ['idle', ''],
    ['in a loop', 'for (;;);'],
  ])('when the app of a released bundle is killed, and it is %s', async (_, rest) => {
    const preload = `() => { (${startTool})(); process.on('SIGUSR2', () => { console.log(1); ${rest} });
      process.getBuiltinModule('node:fs').writeFileSync('pid', String(process.pid)); }`;
    const body = `process.kill(Number(process.getBuiltinModule('node:fs').readFileSync('pid')), 'SIGUSR2');
      setInterval(() => {}, 1000);`;
    const script = startReleased('process', body, preload);
    await script.says();
    script.child.kill('SIGKILL');
    await expectToolsToEnd(script);
  });
});
