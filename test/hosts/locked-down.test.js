// Hosts that withhold something: a fall-back, or one error that names the need.
import { readlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { folderWith, runProbe, startProbe } from './probe.js';

const has = (flag) => process.allowedNodeEnvironmentFlags.has(flag);
const PERMISSION = [
  has('--permission') ? '--permission' : '--experimental-permission',
  '--allow-fs-read=*',
  '--no-warnings',
];
const PROCESSES = [...PERMISSION, '--allow-child-process', '--allow-worker'];

const OUTCOME = `let crashes = 0; app.on('crash', () => crashes++).on('gaveUp', () => {});
  say(await inside(() => process.permission.has('fs.write', '/etc')).catch(({ code, message }) => [code, message, crashes]));`;

it.each([
  ['thread', PERMISSION, /isolation: thread needs --allow-worker$/],
  ['process', PERMISSION, /isolation: process needs --allow-child-process --allow-worker/],
  ['process', PROCESSES, /Set TMPDIR to a writable folder, and name it in .*--allow-fs-write/],
])('names what a %s lacks under the permission model', async (isolation, flags, need) => {
  const outcome = await runProbe(isolation, OUTCOME, { flags });
  expect(outcome).toEqual(['POOLGEN_START_FAILED', expect.stringMatching(need), 1]);
});

it('keeps workers under the permission model once it grants enough', async () => {
  const TMPDIR = folderWith();
  const options = { execArgv: ['--no-deprecation'] };
  const flags = [...PERMISSION, '--allow-worker'];
  expect(await runProbe('thread', OUTCOME, { flags, options })).toBe(false);
  const given = { flags: [...PROCESSES, `--allow-fs-write=${TMPDIR}`], env: { TMPDIR } };
  expect(await runProbe('process', OUTCOME, given)).toBe(false);
});

describe.runIf(process.platform === 'linux')("a process's temporary file", () => {
  const ledgerOf = async (given) => {
    const body = 'say(await inside(() => process.pid)); setInterval(() => {}, 1000);';
    const pid = await (await startProbe('process', body, given)).says();
    return readlinkSync(`/proc/${pid}/fd/7`);
  };

  it('lies in TMPDIR, without a name', async () => {
    const TMPDIR = folderWith();
    expect(await ledgerOf({ env: { TMPDIR } })).toMatch(new RegExp(`^${TMPDIR}/.*deleted`));
  });

  it('lies in the next folder that can be written to', async () => {
    const flags = [...PROCESSES, '--allow-fs-write=/tmp'];
    expect(await ledgerOf({ flags, env: { TMPDIR: '' } })).toMatch(/^\/tmp\//);
    expect(await ledgerOf({ env: { TMPDIR: '/no/such/folder' } })).toMatch(/^\/dev\/shm\//);
  });
});
