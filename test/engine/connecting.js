// What the tests of real servers share.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { inspect } from 'node:util';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Link } from '../../runtime/engine/link/link.ts';
import { readEngine } from '../../runtime/engine/settings.ts';
import { failureOf } from '../support/apps.js';
import { loadFixture, root } from '../support/fixture.js';
import { hasRedis } from '../support/servers.js';
import { Fleet } from './fleet.js';

const { folder } = await loadFixture('servers');

/** A suite that needs a program. With `variable` set, as in CI, its absence is a failure. */
export function describeWith(isThere, variable, title, suite) {
  if (isThere) return describe(title, suite);
  it(title, ({ skip }) => {
    const reason = `A server is not installed, so this is not tested: ${title}`;
    if (process.env[variable]) throw new Error(reason);
    skip(reason);
  });
}

export const describeRedis = (...rest) => describeWith(hasRedis, 'POOLGEN_REQUIRE_REDIS', ...rest);

/** Apps with a connection function and no URL. `options` is that function, or its result. */
export function fleetWith(options, engine) {
  const connection = typeof options === 'function' ? options : () => options;
  return new Fleet(undefined, { url: undefined, connection, ...engine });
}

/** A link with no app around it. Its timeout is longer than a test may take. */
export function linkTo({ url }, engine) {
  const settings = readEngine({ url, prefix: randomUUID(), timeout: 3_600_000, ...engine });
  const link = new Link(settings, [join(root, 'package.json')]);
  onTestFinished(() => link.close());
  return link;
}

export const QUEUE = {
  name: 'work',
  worker: { lockDuration: 60_000, stalledInterval: 1, maxStalledCount: 10 },
};

export function entry(jobId, job) {
  const usual = { name: 'echo', data: '{"v":1}', opts: { priority: 30 }, timestamp: Date.now() };
  return { jobId, job: { ...usual, ...job } };
}

export async function expectToWork(fleet) {
  await fleet.node();
  const { work } = fleet.caller().clients;
  const values = Array.from({ length: 40 }, (_, i) => i);
  expect(await Promise.all(values.map((value) => work.echo(value)))).toEqual(values);
}

/** The timeout is longer than a test may take, so the error cannot have waited for it. */
export async function expectMistake(fleet, message, ...secrets) {
  const error = await failureOf(fleet.caller({ engine: { timeout: '1h' } }).start());
  expect(error).toMatchObject({
    code: 'POOLGEN_BAD_CONFIG',
    message: expect.stringMatching(message),
  });
  const shown = inspect(error, { depth: null, showHidden: true });
  for (const secret of secrets) expect(shown).not.toContain(secret);
}

function node(args, options, schema = '') {
  const env = { ...process.env, TEST_CONNECTION: JSON.stringify(options), TEST_SCHEMA: schema };
  return new Promise((resolve) => {
    execFile(
      process.execPath,
      args,
      { cwd: folder, env, timeout: 100_000 },
      (error, stdout, stderr) =>
        resolve({ status: error ? (error.code ?? error.signal) : 0, output: stdout + stderr }),
    );
  });
}

/** A generated app whose `poolgen.yaml` names a function that returns `options`. */
export async function expectScriptToExit(options, schema) {
  expect(await node(['out/script.js'], options, schema)).toEqual({ status: 0, output: '3\n' });
}

export function runMigrate(args, options, schema) {
  return node([join(root, 'dist/cli.js'), 'migrate', ...args], options, schema);
}

export async function withClient(config, use) {
  const client = new pg.Client(config);
  await client.connect();
  return use(client).finally(() => client.end());
}
