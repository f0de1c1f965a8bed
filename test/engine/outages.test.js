import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect, promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { failureOf, record } from '../support/apps.js';
import { hasRedis, PASSWORD, startRedis } from '../support/servers.js';
import { fixture, Fleet, gate, onEachServer, until } from './fleet.js';
import { proxyTo } from './proxy.js';

const UNAVAILABLE = { code: 'POOLGEN_ENGINE_UNAVAILABLE' };
const generated = join(fixture.folder, 'out/generated/pools');

onEachServer(
  (place) => {
    const stopServer = async (options) => {
      onTestFinished(() => place.server.start());
      await place.server.stop(options);
    };

    it('settles 1,000 instant calls with their results, though the link is cut twice', async () => {
      const fleet = new Fleet(place.server, { lock: 2000 });
      const proxy = await proxyTo(place.server);
      const { work } = (await fleet.node({ engine: { url: proxy.url } })).clients;
      const numbers = Array.from({ length: 1000 }, (_, i) => i);
      let done = 0;
      const cutMidway = (value) => (++done % 400 === 0 && proxy.cut(), value);
      expect(await Promise.all(numbers.map((n) => work.echo(n).then(cutMidway)))).toEqual(numbers);
      await work.$idle();
      expect(await work.$counts()).toMatchObject({ completed: 0, failed: 0 });
    });

    it('ends start, calls and stop while the server is down, and serves once it is back', async () => {
      const fleet = new Fleet(place.server, { timeout: 1500 });
      await stopServer();
      const [node, stopping] = [fleet.caller(), fleet.caller()];
      const { work } = stopping.clients;
      const attempts = [
        node.start({ serve: true }),
        work.echo(1),
        work.$cast.echo(1),
        work.$failed(),
      ];
      const errors = Promise.all(attempts.map(failureOf));
      await stopping.stop();
      const codes = (await errors).map(({ code }) => code);
      expect(codes.slice(0, 3)).toEqual(Array(3).fill(UNAVAILABLE.code));
      expect(codes[3]).toMatch(/UNAVAILABLE|STOPPED/);

      await place.server.start();
      expect(await fleet.caller({ engine: { timeout: '10s' } }).clients.rows.push(4)).toBe(8);
    });

    it('rejects a call when the server goes down mid-job, and keeps the job', async () => {
      const fleet = new Fleet(place.server);
      const held = gate();
      fleet.answer = () => held;
      const node = await fleet.node();
      const patient = node.clients.work.ask('patient');
      await fleet.untilNoted(1);
      const hasty = failureOf(
        fleet.caller({ engine: { timeout: 1500 } }).clients.work.ask('hasty'),
      );
      await until(async () => (await node.clients.work.$counts()).queued === 1);
      await stopServer({ crash: true });
      held.open('done');
      expect(await hasty).toMatchObject(UNAVAILABLE);
      await place.server.start();
      expect(await patient).toBe('done');
      await node.clients.work.$idle();
      expect(fleet.noted).toEqual(['patient', 'hasty']);
    });

    it('notices a server that has gone silent, reports it, and stops in time', async () => {
      const proxy = await proxyTo(place.server);
      const app = await new Fleet(proxy, { timeout: 1500 }).node();
      const failed = record(app, 'failed');
      proxy.freeze();
      expect(await failureOf(app.clients.work.echo(1))).toMatchObject(UNAVAILABLE);
      expect((await failed.until(1))[0]).toMatchObject({ method: 'serve', error: UNAVAILABLE });
      const call = failureOf(app.clients.work.echo(2));
      await app.stop({ timeout: 0 });
      expect(await call).toMatchObject({ code: 'POOLGEN_STOPPED' });
    });

    it('gives the jobs of a silent node to another, with the same id', async () => {
      const fleet = new Fleet(place.server, { lock: 600 });
      const proxy = await proxyTo(place.server);
      fleet.answer = ({ node }) => (node === lost ? gate() : 'rescued');
      const lost = await fleet.node({ engine: { url: proxy.url } });
      const call = fleet.caller().clients.work.ask('x');
      await fleet.untilNoted(1);
      proxy.freeze();
      await fleet.node();
      expect(await call).toBe('rescued');
      expect(fleet.notes[1].detail).toEqual(fleet.notes[0].detail);
    });

    it('keeps the password out of its errors', async () => {
      const url = place.server.url.replace(PASSWORD, 'wr%40ng-secret');
      const error = await failureOf(new Fleet({ url }, { timeout: 300 }).caller().start());
      expect(error).toMatchObject({ code: 'POOLGEN_BAD_CONFIG' });
      expect(inspect(error, { depth: null, showHidden: true })).not.toContain('ng-secret');
    });

    it('serves from the generated module, for a script that ends by itself', async () => {
      const env = { ...process.env, POOLGEN_ENGINE: place.server.url };
      const node = spawn(process.execPath, [join(generated, 'serve.js')], {
        env,
        stdio: 'inherit',
      });
      onTestFinished(() => node.kill('SIGKILL'));
      const script = `
      const { work } = await import('${pathToFileURL(join(generated, 'index.js'))}');
      await work.$cast.echo(0);
      console.log(await work.echo('from the node'));`;
      const run = promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
        env,
      });
      expect(await run).toEqual({ stdout: 'from the node\n', stderr: '' });
      node.kill('SIGTERM');
      expect(await once(node, 'exit')).toEqual([0, null]);
    });
  },
  { isLong: true },
);

it.runIf(hasRedis)('rejects calls that Redis has lost, and declares schedules again', async () => {
  const server = await startRedis({ persistent: false });
  onTestFinished(() => server.remove());
  const fleet = new Fleet(server, { lock: 1000 });
  const { work, clock } = (await fleet.node({ clock: { jobs: { tick: { cron: '@yearly' } } } }))
    .clients;
  const lost = failureOf(work.$with({ delay: '1h' }).echo(1));
  await until(async () => (await work.$counts()).delayed === 1);
  await server.restart({ crash: true });
  expect(await work.echo(2)).toBe(2);
  expect(await lost).toMatchObject({ ...UNAVAILABLE, message: expect.stringContaining('lost') });
  await until(async () => (await clock.$counts()).delayed === 1);
});
