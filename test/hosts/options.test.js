// env, execArgv, cwd, stackMb and maxHeapMb, and the heap in $stats().
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Project, REPO } from '../generator/project.js';
import { ISOLATIONS, runProbe, startProbe } from './probe.js';

const FAILURE = `await inside(() => {}).catch(({ code, message }) => say({ code, message }));`;
const WARNINGS = `const warnings = []; process.on('warning', ({ message }) => warnings.push(message));`;
const quiet = ['--no-warnings'];

describe.each(ISOLATIONS)('%s', (isolation) => {
  it("adds env and execArgv to the app's own, for preloads too", async () => {
    const body = `say([await inside(() => [process.env.A, process.env.B, early, process.noDeprecation, typeof gc]), process.env.B]);`;
    const seen = await runProbe(isolation, body, {
      options: { env: { B: 2 }, execArgv: ['--require', './early.cjs'] },
      env: { A: '1', B: 'app' },
      flags: ['--expose-gc', '--no-deprecation'],
      files: { 'early.cjs': 'globalThis.early = process.env.B;' },
    });
    expect(seen).toEqual([['1', '2', '2', true, 'function'], 'app']);
  });

  it('recurses as deep as stackMb allows, and then throws', async () => {
    const body = `say(await inside(() => { let depth = 0; const dive = () => dive(++depth) + 1;
      try { dive(); } catch { return depth; } }));`;
    const [small, large] = await Promise.all(
      [2, 24].map((stackMb) => runProbe(isolation, body, { options: { stackMb } })),
    );
    expect(large / small).toBeGreaterThan(8);
  });

  it('tells its heap in $stats(), and 0 once it has none', async () => {
    const body = `const heap = () => probe.$stats().workers[0].heapMb;
      await inside(() => {});
      const before = heap();
      await inside(() => void setTimeout(() => (globalThis.kept = new Array(1e7).fill(0.5))));
      while (heap() < before + 70) await new Promise((resolve) => setTimeout(resolve, 10));
      while (probe.$stats().hibernating === 0) await new Promise((resolve) => setTimeout(resolve, 10));
      say([before > 1 && before < 30, heap()]);`;
    expect(await runProbe(isolation, body, { options: { hibernateAfter: 2000 } })).toEqual([
      true,
      0,
    ]);
  });
});

it("gives the app's heap for an inline worker", async () => {
  const body = `await inside(() => void (globalThis.kept = new Array(1e7).fill(0.5))); say(probe.$stats().workers[0].heapMb);`;
  expect(await runProbe('inline', body)).toBeGreaterThan(70);
});

it("runs a process in its cwd and time zone, with the app's relative preloads", async () => {
  const body = `say(await inside(() => [process.cwd().endsWith('below'), new Date(0).getHours(), preloaded]));`;
  const seen = await runProbe('process', body, {
    options: { cwd: 'below', env: { TZ: 'Asia/Tokyo' } },
    flags: ['-r', './preload.cjs'],
    files: { 'below/file': '', 'preload.cjs': 'globalThis.preloaded = true;' },
  });
  expect(seen).toEqual([true, 9, true]);
});

it("looks for a relative cwd in the declaring package before the app's folder", async () => {
  const given = { options: { cwd: 'docs' }, files: { 'docs/file': '' } };
  const seen = await runProbe('process', 'say(await inside(() => process.cwd()));', given);
  expect(seen).toBe(join(REPO, 'docs'));
});

it.each([
  ['Asia/Tokyo', [expect.stringMatching(/env\.TZ of probe .* isolation: process/)]],
  ['Etc/UTC', []],
])('warns once if a thread cannot have the time zone %s', async (TZ, warnings) => {
  const body = `${WARNINGS} say([await inside(() => process.env.TZ), warnings]);`;
  const given = { options: { size: 2, env: { TZ } }, env: { TZ: 'UTC' }, flags: quiet };
  expect(await runProbe('thread', body, given)).toEqual([TZ, warnings]);
});

it.each([
  ['thread', [false, [expect.stringMatching(/maxHeapMb of probe .* --max-old-space-size /)]]],
  ['process', [true, []]],
])("keeps maxHeapMb on a %s beside the app's own limit, or warns", async (isolation, expected) => {
  const body = `${WARNINGS} const limit = await inside(() => process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit);
    say([limit < 2 ** 29, warnings]);`;
  const env = { NODE_OPTIONS: '--max-old-space-size=1024' };
  const given = { options: { maxHeapMb: 48 }, env, flags: quiet };
  expect(await runProbe(isolation, body, given)).toEqual(expected);
});

it.each([
  ['process', { cwd: 'secret' }, /The cwd of probe is not a folder/],
  ['process', { execArgv: ['--secret'] }, /bad flag or preload in execArgv/],
])('fails a %s at once for %j, and does not quote it', async (isolation, options, cause) => {
  const body = `let crashes = 0; app.on('crash', () => crashes++); ${FAILURE} process.exitCode = crashes;`;
  const script = await startProbe(isolation, body, { options });
  const { message } = await script.says();
  expect(message).toMatch(cause);
  expect(message).not.toContain('secret');
  expect((await script.ended).code).toBeLessThan(2);
});

describe('at build time', () => {
  const declare = (options) =>
    new Project({
      'poolgen.yaml': `pools: { work: { worker: ./src/work.ts#Work, size: 1, ${options} } }`,
      'src/work.ts': 'export class Work { one(): number { return 1; } }',
    });

  it.each([
    ['cwd: /tmp', 'cwd needs isolation: process'],
    ['execArgv: [--expose-gc]', 'execArgv has a flag that Node refuses for a thread'],
    ['env: { NODE_OPTIONS: --max-old-space-size=9 }', 'env.NODE_OPTIONS has a flag'],
    ['isolation: inline, env: { A: b }', 'env needs isolation: thread or process'],
    ['isolation: inline, execArgv: []', 'execArgv needs isolation: thread or process'],
    ['isolation: inline, stackMb: 8', 'stackMb needs isolation: thread or process'],
  ])('refuses %s', async (options, cause) => {
    expect((await declare(options).failure()).message).toContain(cause);
  });

  it('takes what a thread can have', async () => {
    const options = 'env: { TZ: UTC }, stackMb: 8, execArgv: [--require, ./a.cjs, --no-warnings]';
    expect((await declare(options).generate())['supervisor.ts']).toContain('--no-warnings');
  });
});
