// Options from YAML and the environment, and generated code that no longer fits.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { failureOf, ISOLATIONS, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const declared = await loadFixture('lab-yaml');

afterEach(() => vi.unstubAllEnvs());

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('takes options from YAML, with the defaults of its variables', async () => {
    const { plain } = testApp(declared, { isolation }).clients;
    expect([await plain.greet(), plain.$size]).toEqual(['hello world', 1]);
    expect((await failureOf(plain.hang())).message).toBe('plain.hang ran for more than 20 ms');
  });

  it('reads variables when it starts', async () => {
    const { plain } = testApp(declared, { isolation }).clients;
    vi.stubEnv('LAB_SIZE', '2');
    vi.stubEnv('LAB_NAME', '"${you}"');
    expect(await plain.greet()).toBe('hello "${you}"');
    expect([await plain.whoami(0), await plain.whoami(0)].map(([, index]) => index)).toEqual([
      1, 0,
    ]);
  });

  it.each([
    ['a method is gone', 'greet()', 'salute()', 'Plain.greet no longer exists'],
    ['a parameter is new', 'echo(value)', 'echo(value, more)', 'of Plain.echo have changed'],
    ['a method is now a stream', 'hang()', 'async *hang()', 'Plain.hang is now a stream'],
  ])('asks for a build when %s', async (_, from, to, cause) => {
    const edited = await loadEdited('plain.js', from, to);
    const { message } = await failureOf(testApp(edited, { isolation }).clients.plain.whoami(0));
    expect(message).toContain(cause);
    expect(message).toContain('npx poolgen build');
  });
});

it("lays createApp over YAML over defaults, and a job's option over its worker's", async () => {
  const attemptsOf = async (call) => (await failureOf(call)).message;
  const open = (plain) =>
    testApp(declared, { isolation: 'inline', pools: { plain } }).clients.plain;
  expect(await attemptsOf(open({}).fail())).toBe('attempt 2');
  expect(await attemptsOf(open({}).stubborn())).toBe('attempt 4');
  const overridden = open({ retry: { attempts: 3 }, jobs: { fail: { retry: { attempts: 5 } } } });
  expect(await attemptsOf(overridden.stubborn())).toBe('attempt 3');
  expect(await attemptsOf(overridden.fail())).toBe('attempt 5');
  expect(await attemptsOf(overridden.$with({ retry: { attempts: 1 } }).fail())).toBe('attempt 1');
});

it('names a variable whose value is bad, before any worker starts', async () => {
  vi.stubEnv('LAB_SIZE', 'many');
  const app = testApp(declared);
  for (const error of await Promise.all([app.start(), app.clients.plain.greet()].map(failureOf))) {
    expect(error.code).toBe('POOLGEN_BAD_CONFIG');
    expect(error.message).toMatch(/plain: size .*LAB_SIZE/);
  }
});

it('refuses overrides for what is not declared', () => {
  expect(() => declared.createApp({ pools: { plane: {} } })).toThrow(/pools\.plane/);
  const jobs = { great: { timeout: 1 } };
  expect(() => declared.createApp({ pools: { plain: { jobs } } })).toThrow(/great is not a method/);
});

it('refuses generated code of another format', async () => {
  const loading = loadEdited('generated/pools/supervisor.js', /format: \d+/, 'format: 0');
  await expect(loading).rejects.toThrow(/it has format 0.*npx poolgen build/);
});

/** A copy of the compiled fixture, in which one file has changed since the build. */
function loadEdited(file, from, to) {
  const folder = mkdtempSync(`${declared.folder}-edited`);
  onTestFinished(() => rmSync(folder, { recursive: true }));
  cpSync(join(declared.folder, 'out'), folder, { recursive: true });
  writeFileSync(join(folder, file), readFileSync(join(folder, file), 'utf8').replace(from, to));
  return import(pathToFileURL(join(folder, 'generated/pools/index.js')).href);
}
