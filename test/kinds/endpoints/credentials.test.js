import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { inspect, promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { Address } from '../../../runtime/kinds/endpoints/address.ts';
import { failureOf, ISOLATIONS, record } from '../../support/apps.js';
import { fixture, poolOver, startNodes } from './cluster.js';

describe.each(ISOLATIONS)('%s', (isolation) => {
  test('credentials reach the worker, and no error, event or statistic', async () => {
    const [a] = await startNodes('a');
    const url = `${a.url.replace('//', '//admin:open%20sesame@')}/db?token=t0ps3cret`;
    const { app, pool, ups, downs } = poolOver([url], isolation);
    const events = ['ready', 'retry', 'failed', 'crash', 'restart'].map((name) =>
      record(app, name),
    );
    expect(await pool.url()).toBe(url);

    const thrown = await failureOf(pool.$with({ retry: { attempts: 2 } }).blurt());
    expect(thrown).toBeInstanceOf(TypeError);
    expect(thrown.message).toBe(`Bad URL ${a.url}/db?token=***`);
    const errors = [thrown];
    await pool.$cast.blurt();
    if (isolation !== 'inline') errors.push(await failureOf(pool.crash()));
    await pool.ask('connected');
    a.down();
    await a.until(({ arrivals }) => arrivals.length >= 4);
    errors.push(await failureOf(pool.ask('anyone')), await failureOf(pool.$worker(0).ask('you')));

    const shown = inspect([errors, ups, downs, events, pool.$stats()], { depth: null });
    expect(shown).toContain(`No connection to ${a.url}/db`);
    expect(shown).not.toMatch(/admin|sesame|t0ps3cret/);
  });
});

test('a process that crashes does not print them', async () => {
  const [a] = await startNodes('a');
  const script = `
    const { createApp } = await import('./generated/pools/index.js');
    await createApp({ isolation: 'process' }).clients.nodes.crash().catch(console.error);`;
  const { stderr } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '--eval', script],
    {
      cwd: join(fixture.folder, 'out'),
      env: { ...process.env, CLUSTER_NODES: a.url.replace('//', '//admin:sesame@') },
    },
  );
  expect(stderr).toContain(`Crashed at ${a.url}`);
  expect(stderr).not.toContain('sesame');
});

test.each([
  ['db1:5432', 'db1:5432'],
  ['postgres://app:secret@db1:5432/shop', 'postgres://db1:5432/shop'],
  ['redis://:secret@[::1]:6379', 'redis://[::1]:6379'],
  ['app:secret@db1:5432', 'db1:5432'],
  ['amqp://app:se@cr/et@mq/vhost', 'amqp://mq/vhost'],
  ['amqp://app:se/cr#et@mq', 'amqp://mq'],
  ['https://a-token@api.test/v1', 'https://api.test/v1'],
  ['https://api.test/@scope', 'https://api.test/@scope'],
  ['https://api.test:8443/@scope', 'https://api.test:8443/@scope'],
  [
    'pg://db1/shop?ssl=1&password=se@cret&api_key=k',
    'pg://db1/shop?ssl=1&password=***&api_key=***',
  ],
  ["host=db1 password='open sesame' port=1", 'host=db1 password=*** port=1'],
])('%s is shown as %s', (url, label) => {
  const address = new Address(url);
  expect(address.label).toBe(label);
  expect(address.screen(`cannot reach ${url}`)).toBe(`cannot reach ${label}`);
});

test("an error's data is screened in a copy, and cycles are kept", () => {
  const config = { password: 'open sesame' };
  const error = Object.assign(new Error('failed'), { config });
  config.error = error;
  new Address('db://app:open%20sesame@db1').screen(error);
  expect(error.config).toEqual({ password: '***', error });
  expect(config.password).toBe('open sesame');
});
