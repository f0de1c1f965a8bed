import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { isFullForm } from '../support/form.js';
import { root } from '../support/fixture.js';
import { mainOf, run, runExample } from './support.js';

function folderOf(files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'poolgen-digest-')));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

function checksumOf(...contents) {
  const hashes = contents.map((content) => createHash('sha256').update(content).digest('hex'));
  const sum = hashes.reduce((total, hash) => total + BigInt(`0x${hash}`), 0n);
  return BigInt.asUintN(256, sum).toString(16).padStart(64, '0');
}

/** Runs the example after a line of set-up code. */
async function runAfter(code, folder) {
  const preload = `data:text/javascript,${encodeURIComponent(code)}`;
  return run(process.execPath, ['--import', preload, await mainOf('digest'), folder]);
}

test.runIf(isFullForm)(
  'npm start builds the example, and finds a folder from where npm was run',
  async () => {
    const text = 'poolgen '.repeat(100);
    const cwd = folderOf({ 'my files/a.txt': text });
    const { status, stdout } = await run('npm', ['--prefix', root, 'start', 'my files'], { cwd });
    expect(status).toBe(0);
    expect(stdout).toContain(join(cwd, 'my files'));
    expect(stdout).toContain(`800 B, ${gzipSync(text).length} B gzipped`);
    expect(stdout).toMatch(/One thread +[\d.]+ s\nPool of \d+ +[\d.]+ s\nSpeed-up +[\d.]+x/);
  },
  180_000,
);

test('hashes every file, in node_modules unless told otherwise', async () => {
  const contents = ['', 'naïve', Buffer.alloc(2_500_000, 'several blocks')];
  const cwd = folderOf({
    'node_modules/empty': contents[0],
    'node_modules/a/b/.hidden': contents[1],
    'node_modules/a/large': contents[2],
    outside: 'not counted',
  });
  const { status, stdout, stderr } = await runExample('digest', [], { cwd });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toContain('3 read, 0 unreadable');
  expect(stdout).toContain(checksumOf(...contents));
});

test('reports an unreadable file, finishes the rest, and stays out of loops', async () => {
  const folder = folderOf({ a: 'one', z: 'two' });
  symlinkSync('nowhere', join(folder, 'dangling'));
  symlinkSync('.', join(folder, 'loop'));
  const { status, stdout, stderr } = await runExample('digest', [folder]);
  expect(status).toBe(0);
  expect(stderr).toBe(
    `Cannot read ${join(folder, 'dangling')} (ENOENT: no such file or directory)\n`,
  );
  expect(stdout).toContain('2 read, 1 unreadable');
  expect(stdout).toContain(checksumOf('one', 'two'));
});

test('a file that goes after it was listed fails alone', async () => {
  const folder = folderOf({ kept: 'one' });
  const { digester } = await import(join(await mainOf('digest'), '../generated/pools/index.js'));
  onTestFinished(() => digester.$stop());
  const results = [];
  const paths = [join(folder, 'gone'), join(folder, 'kept')];
  for await (const result of digester.$map.digest(paths)) results.push(result);
  expect(results).toMatchObject([
    { problem: expect.stringContaining('ENOENT') },
    { sha256: checksumOf('one') },
  ]);
});

test.each([
  ['missing', 'no such file or directory'],
  ['file', 'not a directory'],
])('says why it cannot read the folder "%s"', async (name, cause) => {
  const path = join(folderOf({ file: '' }), name);
  const { status, stdout, stderr } = await runExample('digest', [path]);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toContain(`Cannot read the folder ${path}`);
  expect(stderr).toContain(cause);
});

test('claims no speed-up for an empty folder', async () => {
  const { status, stdout } = await runExample('digest', [folderOf({})]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/0 read, 0 unreadable\n$/);
});

test('draws a progress bar on a terminal, and erases it', async () => {
  const { stderr } = await runAfter('process.stderr.isTTY = true', folderOf({ a: 'one' }));
  expect(stderr).toMatch(/\rPool +[█░]{30} \d+%/);
  expect(stderr.endsWith('\r\x1b[K')).toBe(true);
});

test('never holds a large file in memory', async () => {
  const peakOn = async (bytes) => {
    const folder = folderOf({ sparse: '' });
    truncateSync(join(folder, 'sparse'), bytes);
    const tell = 'process.on("exit", () => console.error(process.resourceUsage().maxRSS * 1024))';
    const { stderr } = await runAfter(tell, folder);
    return Number(stderr.trim().split('\n').at(-1));
  };
  expect((await peakOn(150e6)) - (await peakOn(1))).toBeLessThan(75e6);
});
