import bullmq from 'bullmq';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { makeCertificates } from '../support/certificates.js';
import { PASSWORD, startPostgres } from '../support/servers.js';
import { hasPgBouncer, startPgBouncer } from '../support/topologies.js';
import { describeWith, expectMistake, expectScriptToExit, expectToWork } from './connecting.js';
import { fleetWith, runMigrate, withClient } from './connecting.js';
import { Fleet } from './fleet.js';
import { expectMembersToWork, Village } from './village.js';

const certificates = makeCertificates({ clientName: 'owner' });
const ssl = { ca: certificates.ca, ...certificates.client };
const RULES = `
hostssl all owner 127.0.0.1/32 password clientcert=verify-full
host all owner 127.0.0.1/32 reject
host all all 127.0.0.1/32 password
`;

let server;
const admin = (sql) => withClient(server.url, (client) => client.query(sql));
const urlOf = (role, password = 'secret') =>
  `postgres://${role}:${password}@127.0.0.1:${server.port}/postgres`;
const versionOf = async (schema) =>
  (await admin(`SELECT max(version) FROM "${schema}".migration`)).rows[0].max;

beforeAll(async () => {
  const { ca, server: own } = certificates;
  server = await startPostgres({
    files: { 'server.crt': own.cert, 'server.key': own.key, 'ca.crt': ca, 'pg_hba.conf': RULES },
    settings: { ssl: 'on', ssl_ca_file: 'ca.crt' },
  });
  await admin(`
    REVOKE ALL ON DATABASE postgres FROM PUBLIC;
    GRANT CONNECT ON DATABASE postgres TO PUBLIC;
    CREATE ROLE owner LOGIN PASSWORD 'secret';
    CREATE SCHEMA "Jobs" AUTHORIZATION owner;
    CREATE ROLE "plain-app" LOGIN PASSWORD 'secret';
    CREATE ROLE rotating LOGIN SUPERUSER PASSWORD 'token-1'`);
}, 120_000);
afterAll(() => server?.remove());

/** Leaves a schema as an older BullMQ made it, by keeping back the last migration. */
function makeOlder(schema) {
  return withClient(server.url, async (client) => {
    let recorded = 0;
    const query = async (text, values) => {
      if (recorded === bullmq.LATEST_SCHEMA_VERSION - 1 && text !== 'COMMIT') return { rows: [] };
      if (text.startsWith('INSERT INTO migration')) recorded++;
      return client.query(text, values);
    };
    await bullmq.runMigrations({ query }, schema);
    expect(await versionOf(schema)).toBe(bullmq.LATEST_SCHEMA_VERSION - 1);
  });
}

describe('over TLS, as a role that owns only its schema', () => {
  const fleet = (options, query = '?sslmode=verify-full') =>
    new Fleet({ url: urlOf('owner') + query }, { schema: 'Jobs', connection: () => options });

  it('works with a private CA and a client certificate, and makes no other schema', async () => {
    await expectToWork(fleet({ ssl }));
    expect((await admin("SELECT 1 FROM pg_namespace WHERE nspname = 'bullmq'")).rows).toEqual([]);
  });

  it('lets a script exit', () =>
    expectScriptToExit({ connectionString: urlOf('owner'), ssl }, 'Jobs'));

  it('says what is wrong with the certificates', async () => {
    await expectMistake(fleet({ ssl: { ca: ssl.ca } }), /client certificate/);
    await expectMistake(fleet({ ssl: false }), /asks for TLS/);
    await expectMistake(fleet({}, ''), /whether the server asks for TLS/);
  });

  it.each(['?sslmode=verify-full', '?SSLMODE=verify-full', '?ssl=on', '?tls=true'])(
    'starts TLS for %s',
    (query) => expectMistake(new Fleet({ url: server.url + query }), /private CA/, PASSWORD),
  );
});

describe('lasting mistakes', () => {
  it.each([
    ['a wrong password', () => urlOf('postgres', 'wrong-secret'), /authentication failed/],
    ['a raw %', () => urlOf('postgres', 'wrong-secret%ff'), /write % as %25/],
    ['a raw /', () => urlOf('postgres', 'wrong-secret/x'), /\/ as %2F/],
    ['a database that is not there', () => `${server.url}99`, /Create the database/],
  ])('refuses %s at once', (_, url, message) => {
    return expectMistake(new Fleet({ url: url() }), message, 'wrong-secret', PASSWORD);
  });

  it('refuses a schema whose name is not plain', () =>
    expectMistake(new Fleet(server, { schema: 'a"b' }), /engine.schema must be/));
});

it('follows a token that rotates, as the pool grows and after a break', async () => {
  let password = 'token-1';
  const rotate = (next) => admin(`ALTER ROLE rotating PASSWORD '${(password = next)}'`);
  const login = { host: '127.0.0.1', port: server.port, user: 'rotating', database: 'postgres' };
  const fleet = fleetWith(() => ({ ...login, password }), { schema: 'tokens' });
  const app = fleet.caller();
  await app.start();
  const pids = async () =>
    (await admin("SELECT pid FROM pg_stat_activity WHERE usename = 'rotating'")).rows;
  const first = await pids();
  await rotate('token-2');
  await app.start({ serve: true });
  expect(await app.clients.work.echo(1)).toBe(1);
  expect(await pids()).toEqual(expect.arrayContaining(first));
  await rotate('token-3');
  await admin("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'rotating'");
  expect(await app.clients.work.echo(2)).toBe(2);
});

it('upgrades an older schema on first use', async () => {
  await makeOlder('older');
  await expectToWork(new Fleet(server, { schema: 'older' }));
  expect(await versionOf('older')).toBe(bullmq.LATEST_SCHEMA_VERSION);
});

describe('poolgen migrate', { timeout: 120_000 }, () => {
  const fleet = (schema) => new Fleet({ url: urlOf('plain-app') }, { schema });

  it('makes the schema for a role that may not, through the function in poolgen.yaml', async () => {
    await expectMistake(fleet('made'), /permission denied.*poolgen migrate --grant/);
    expect(await runMigrate(['--grant', 'plain-app'], { url: server.url }, 'made')).toEqual({
      status: 0,
      output: 'The schema made is up to date, and plain-app may use it.\n',
    });
    await expectToWork(fleet('made'));
    await expectMembersToWork(new Village(undefined, fleet('made').engine));
  });

  it('is needed for keys by a role that may not make their tables, and for nothing else', async () => {
    await expectToWork(new Fleet(server, { schema: 'keyless' }));
    await admin(`GRANT USAGE ON SCHEMA keyless TO PUBLIC;
      GRANT ALL ON ALL TABLES IN SCHEMA keyless TO PUBLIC;
      GRANT ALL ON ALL SEQUENCES IN SCHEMA keyless TO PUBLIC`);
    await expectToWork(fleet('keyless'));
    const { logs } = new Village(undefined, fleet('keyless').engine).caller().clients;
    await expect(logs.for('a').add(1)).rejects.toThrow(/permission denied.*poolgen migrate/);
  });

  it('upgrades an older schema', async () => {
    await makeOlder('behind');
    await admin(
      'GRANT USAGE ON SCHEMA behind TO PUBLIC; GRANT SELECT ON behind.migration TO PUBLIC',
    );
    await expectMistake(fleet('behind'), /poolgen migrate/);
    const args = ['--url', server.url, '--schema', 'behind', '--grant', 'plain-app'];
    expect(await runMigrate(args)).toMatchObject({ status: 0 });
    expect(await versionOf('behind')).toBe(bullmq.LATEST_SCHEMA_VERSION);
    await expectToWork(fleet('behind'));
  });

  it('fails with the cause, and without the password', async () => {
    const { status, output } = await runMigrate(['--url', urlOf('postgres', 'wrong-secret')]);
    expect(status).toBe(1);
    expect(output).toMatch(/^error: .*authentication failed.*\n$/);
    expect(output).not.toContain('wrong-secret');
  });
});

describeWith(hasPgBouncer, 'POOLGEN_REQUIRE_PGBOUNCER', 'PgBouncer in session mode', () => {
  let pooler;
  beforeAll(async () => void (pooler = await startPgBouncer(server)));
  afterAll(() => pooler?.remove());

  it('works', () => expectToWork(new Fleet(pooler, { schema: 'pooled' })));

  it('keeps members', () => expectMembersToWork(new Village(pooler, { schema: 'pooled' })));

  it('refuses a wrong password at once', () => {
    const url = pooler.url.replace(PASSWORD, 'wrong-secret');
    return expectMistake(new Fleet({ url }), /authentication failed/, 'wrong-secret');
  });
});
