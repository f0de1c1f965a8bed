import { once } from 'node:events';
import { createServer } from 'node:tls';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { failureOf } from '../support/apps.js';
import { makeCertificates } from '../support/certificates.js';
import { isFullForm } from '../support/form.js';
import { PASSWORD, startRedis } from '../support/servers.js';
import { ask, startCluster, startSentinel } from '../support/topologies.js';
import { describeRedis, expectMistake, expectScriptToExit } from './connecting.js';
import { expectToWork, fleetWith } from './connecting.js';
import { Fleet, until } from './fleet.js';
import { expectMembersToWork, Village } from './village.js';

const certificates = makeCertificates();
const tls = { ca: certificates.ca, ...certificates.client };
/** The full form runs Sentinel and the Cluster over TLS. */
const transport = isFullForm ? { tls: certificates } : {};

describeRedis('one Redis', () => {
  let server;
  beforeAll(async () => void (server = await startRedis()));
  afterAll(() => server?.remove());
  const at = (login, rest = '') => `redis://${login}@127.0.0.1:${server.port}${rest}`;

  it('takes options with no URL, and leaves the engine off for an empty one', async () => {
    await expectToWork(fleetWith({ host: '127.0.0.1', port: server.port, password: PASSWORD }));
    const never = () => expect.unreachable();
    expect(await fleetWith(never, { url: '' }).caller().clients.work.echo(1)).toBe(1);
  });

  it.each([
    ['a wrong password', () => at(':wrong-secret'), /WRONGPASS.*Check the user and the password/],
    ['no password', () => at(''), /NOAUTH/],
    ['database 99', () => at(`:${PASSWORD}`, '/99'), /out of range. Name a database/],
    ['a name for a database', () => at(':wrong-secret', '/jobs'), /not the number of a database/],
    ['a raw %', () => at(':wrong-secret%'), /write % as %25/],
    ['a raw #', () => at(':1#wrong-secret'), /# as %23/],
  ])('refuses %s at once', (_, url, message) => {
    return expectMistake(new Fleet({ url: url() }), message, 'wrong-secret', PASSWORD);
  });

  it('refuses a user who may not run scripts, and serves one who has only its own keys', async () => {
    await ask(server, 'ACL', 'SETUSER', 'weak', 'on', '>secret', '~*', '+@all', '-@scripting');
    await expectMistake(new Fleet({ url: at('weak:secret') }), /NOPERM.*ACL/);
    const rights = ['~mine:*', '+@all', '-@dangerous', '+info'];
    await ask(server, 'ACL', 'SETUSER', 'narrow', 'on', '>secret', ...rights);
    await expectToWork(new Fleet({ url: at('narrow:secret') }, { prefix: 'mine' }));
    await expectMistake(new Fleet({ url: at('narrow:secret') }), /NOPERM/);
  });

  it.each([
    [() => 'redis://:wrong-secret@127.0.0.1', /returned no options/],
    [() => ({ user: 'app', password: 'wrong-secret' }), /returned options for postgres/],
    [() => ({ password: 'wrong-secret' }), /WRONGPASS/],
    [() => ({ keyPrefix: 'a' }), /Use engine.prefix/],
    [() => ({ cluster: true }), /standalone mode/],
  ])('refuses the function %s', (connection, message) => {
    return expectMistake(new Fleet(server, { connection }), message, 'wrong-secret');
  });

  it('asks a function again that has failed', async () => {
    let asked = 0;
    const connection = async () => (++asked < 3 ? Promise.reject(new Error('no token yet')) : {});
    await new Fleet(server, { connection }).caller().start();
    expect(asked).toBe(3);
  });

  it('follows a token that rotates, even if the function is late', async () => {
    const tokens = ['token-1'];
    await ask(server, 'ACL', 'SETUSER', 'app', 'on', '>token-1', '~*', '+@all');
    const connection = () => ({ password: tokens.length > 1 ? tokens.shift() : tokens[0] });
    const { work } = (await new Fleet({ url: at('app') }, { connection }).node()).clients;
    expect(await work.echo(1)).toBe(1);
    tokens.push('token-2');
    await ask(server, 'ACL', 'SETUSER', 'app', 'resetpass', '>token-2');
    await ask(server, 'CLIENT', 'KILL', 'USER', 'app');
    expect(await work.echo(2)).toBe(2);
    expect(tokens).toEqual(['token-2']);
  });
});

describeRedis('Redis over TLS', () => {
  let server;
  beforeAll(async () => void (server = await startRedis({ tls: certificates })));
  afterAll(() => server?.remove());
  const fleet = (options) => new Fleet(server, { connection: () => options });

  it('works with a private CA and a client certificate', () => expectToWork(fleet({ tls })));

  it('lets a script exit', () => expectScriptToExit({ url: server.url, tls }));

  it('says what is wrong with the certificates', async () => {
    await expectMistake(new Fleet(server), /certificate.*private CA/);
    await expectMistake(fleet({ tls: { ca: tls.ca } }), /return a client certificate/);
    await expectMistake(fleet({ tls: { ...tls, servername: 'other.test' } }), /altnames/);
    await expectMistake(fleet({ tls: { ...tls, key: 'wrong-secret' } }), /the key/, 'wrong-secret');
    await expectMistake(fleet({ tls: null }), /asks for TLS/);
    await expectMistake(fleet({ url: server.url.replace('rediss:', 'redis:') }), /asks for TLS/);
  });

  it.each(['rediss://HOST', 'REDISS://HOST', 'redis://HOST?ssl=true', 'redis://HOST/0?tls=1'])(
    'starts TLS and sends SNI for %s',
    async (form) => {
      let named;
      const name = new Promise((resolve) => (named = resolve));
      const SNICallback = (sent, done) => (named(sent), done());
      const listener = createServer({ ...certificates.server, SNICallback }).listen(0, '127.0.0.1');
      onTestFinished(() => void listener.close());
      await once(listener, 'listening');
      const url = form.replace('HOST', `localhost:${listener.address().port}`);
      await expectMistake(new Fleet({ url }, { connection: () => ({ family: 4 }) }), /private CA/);
      expect(await name).toBe('localhost');
    },
  );
});

describeRedis('Sentinel', () => {
  let group;
  beforeAll(async () => void (group = await startSentinel(transport)), 120_000);
  afterAll(() => group?.remove());

  it('refuses its port as a server, a wrong name and a wrong password', async () => {
    const { options } = group;
    const direct = { ...options.sentinels[0], password: PASSWORD, tls: options.tls };
    await expectMistake(fleetWith(direct), /sentinel mode.*sentinels:/);
    await expectMistake(fleetWith({ ...options, name: 'other' }), /No such master/);
    const wrong = { ...options, sentinelPassword: 'wrong-secret' };
    await expectMistake(fleetWith(wrong), /WRONGPASS/, 'wrong-secret');
  });

  it('does not take a replica for the primary', async () => {
    const options = { url: group.replica.url, tls: group.options.tls };
    const error = await failureOf(fleetWith(options, { timeout: '2s' }).caller().start());
    expect(error.message).toContain('read-only replica');
  });

  it('lets a script exit', () => expectScriptToExit(group.options));

  it(
    'keeps every cast that resolves during a planned fail-over',
    { timeout: 150_000 },
    async () => {
      const fleet = fleetWith(group.options, { timeout: '60s' });
      const { work } = fleet.caller().clients;
      await work.$cast.echo(0);
      let [accepted, isOver] = [1, false];
      const failedOver = group.failOver().finally(() => (isOver = true));
      for (; !isOver && accepted < 20_000; accepted++) {
        await work.$cast.echo(accepted);
        await new Promise((resolve) => setTimeout(resolve, 5));
      }
      await failedOver;
      expect(await fleet.caller().clients.work.$counts()).toMatchObject({ queued: accepted });
    },
  );

  it.runIf(isFullForm)('serves on after the primary is killed', { timeout: 150_000 }, async () => {
    const fleet = fleetWith(group.options, { timeout: '60s' });
    await fleet.node();
    const { work } = fleet.caller().clients;
    expect(await work.echo(1)).toBe(1);
    await group.failOver({ crash: true });
    expect(await work.echo(2)).toBe(2);
  });
});

describeRedis('a Cluster of three shards', () => {
  let cluster;
  beforeAll(async () => void (cluster = await startCluster(transport)), 120_000);
  afterAll(() => cluster?.remove());

  it('refuses a node as a lone server, and a wrong password', async () => {
    const { cluster: nodes, ...rest } = cluster.options;
    await expectMistake(fleetWith({ ...nodes[0], ...rest }), /cluster mode.*cluster:/);
    const wrong = { ...cluster.options, password: 'wrong-secret' };
    await expectMistake(fleetWith(wrong), /WRONGPASS/, 'wrong-secret');
  });

  it('carries calls, items and schedules, with its queues on several shards', async () => {
    const fleet = fleetWith(cluster.options);
    await expectToWork(fleet);
    const { work, rows, clock } = fleet.caller().clients;
    expect(await Promise.all([1, 2, 3].map((n) => rows.push(n)))).toEqual([2, 4, 6]);
    expect(await work.$with({ id: 'once', delay: 20 }).echo('first')).toBe('first');
    expect(await work.$with({ id: 'once' }).echo('second')).toBe('first');
    const before = fleet.notes.length;
    await clock.$schedule('often', 'tick', '50ms');
    await until(() => fleet.notes.length >= before + 2);
    await clock.$cancelAll();

    const pattern = `${fleet.engine.prefix}:{*`;
    const keys = await Promise.all(cluster.shards.map((shard) => ask(shard, 'KEYS', pattern)));
    expect(keys.filter((some) => some.length > 0).length).toBeGreaterThan(1);
  });

  it('keeps members and keys', () =>
    expectMembersToWork(new Village(undefined, fleetWith(cluster.options).engine)));

  it('lets a script exit', () => expectScriptToExit(cluster.options));

  it('serves on after its connections are cut', async () => {
    const fleet = fleetWith(cluster.options, { timeout: '60s' });
    const { work } = (await fleet.node()).clients;
    expect(await work.echo(1)).toBe(1);
    for (const shard of cluster.shards) await ask(shard, 'CLIENT', 'KILL', 'TYPE', 'normal');
    expect(await work.echo(2)).toBe(2);
  });

  it.runIf(isFullForm)('serves on after its shards restart', { timeout: 150_000 }, async () => {
    const fleet = fleetWith(cluster.options, { timeout: '60s' });
    const { work } = (await fleet.node()).clients;
    for (const shard of cluster.shards) await shard.restart();
    expect(await work.echo(2)).toBe(2);
  });
});
