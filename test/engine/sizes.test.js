import Redis from 'ioredis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { failureOf } from '../support/apps.js';
import { hasRedis, startRedis } from '../support/servers.js';
import { Fleet, gate, onEachServer, until } from './fleet.js';
import { proxyTo } from './proxy.js';

const MB = 2 ** 20;
const text = (bytes) => 'x'.repeat(bytes);
const TOO_LARGE = { code: 'POOLGEN_TOO_LARGE' };

onEachServer((place) => {
  it('looks for aborts without reading the arguments again', async () => {
    const fleet = new Fleet(place.server);
    const proxy = await proxyTo(place.server);
    const { traffic } = proxy;
    await fleet.node({ engine: { url: proxy.url } });
    const held = gate();
    fleet.answer = () => held;
    const { work } = fleet.caller().clients;
    const call = work.$with({ signal: new AbortController().signal }).ask(text(MB));
    await fleet.untilNoted(1);
    const before = traffic.bytesFromServer;
    const looks = () => traffic.writesToServer.filter((sent) => sent.includes('aborted:')).length;
    await until(() => looks() >= 4);
    expect(traffic.bytesFromServer - before).toBeLessThan(MB / 10);
    held.open('done');
    expect(await call).toBe('done');
  });

  it('answers its own calls without the server', async () => {
    const proxy = await proxyTo(place.server);
    const { work } = (await new Fleet(proxy).node()).clients;
    for (let i = 0; i < 5; i++) expect(await work.echo(i)).toBe(i);
    const sent = proxy.traffic.writesToServer.join('');
    expect(sent).toContain('"args":');
    expect(sent).not.toContain('"value":');
  });
});

describe.runIf(hasRedis)('Redis', () => {
  let server;
  let redis;
  beforeAll(async () => {
    server = await startRedis({ persistent: false });
    redis = new Redis(server.url);
  });
  afterAll(() => (redis.disconnect(), server.remove()));

  async function configure(name, value) {
    const [, before] = await redis.config('GET', name);
    onTestFinished(() => redis.config('SET', name, before));
    await redis.config('SET', name, value);
  }

  async function bytesOf({ engine }) {
    const keys = await redis.keys(`${engine.prefix}:*`);
    const sizes = await Promise.all(keys.map((key) => redis.memory('USAGE', key, 'SAMPLES', 0)));
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  it('keeps neither the replies that have been read nor results beyond the limit', async () => {
    const fleet = new Fleet(server, { keepCompleted: 2 });
    await fleet.node();
    const { work } = fleet.caller().clients;
    for (let i = 0; i < 100; i++) await work.$with({ id: `${i}` }).echo(text(20_000));
    await work.$idle();
    expect(await bytesOf(fleet)).toBeLessThan(1.5 * MB);
  });

  it('drains when it is full, with replies, and refuses new jobs meanwhile', async () => {
    const fleet = new Fleet(server, { lock: 2000 });
    const { work } = fleet.caller().clients;
    await work.$pause();
    await fleet.node();
    const values = Array.from({ length: 60 }, (_, i) => i + text(20_000));
    const calls = Promise.all(values.map((value) => work.echo(value)));
    await until(async () => (await work.$counts()).queued === values.length);
    await configure('maxmemory', 1);
    expect(await failureOf(work.$cast.echo(1))).toMatchObject({ code: 'POOLGEN_QUEUE_FULL' });
    // As `$resume()` does, which a full server may refuse.
    await redis.hdel(`${fleet.engine.prefix}:work:meta`, 'paused');
    expect(await calls).toEqual(values);
    await work.$idle();
    expect(await work.$failed()).toEqual([]);
  });

  it('lets calls leave their pack when it is full: to wait, to retry and to fail', async () => {
    const fleet = new Fleet(server, { lock: 2000 });
    const slow = gate();
    fleet.answer = ({ what, detail }) => {
      if (what === 'never' || (what === 'later' && detail.attempt < 2)) throw new RangeError(what);
      return what === 'slow' ? slow : what;
    };
    const options = { work: { pack: true, retry: { attempts: 2, backoff: 5 } } };
    const { work } = fleet.caller(options).clients;
    const once = work.$with({ retry: { attempts: 1 } });
    await work.$pause();
    await fleet.node(options);
    const calls = Promise.all([
      work.ask('later'),
      failureOf(once.ask('never')),
      ...['slow', 'a', 'b'].map((what) => work.ask(what)),
    ]);
    await until(async () => (await work.$counts()).queued === 5);
    await configure('maxmemory', 1);
    await redis.hdel(`${fleet.engine.prefix}:work:meta`, 'paused');
    await until(() => fleet.noted.includes('slow'));
    await until(async () => (await work.$counts()).queued >= 2);
    slow.open('at last');
    expect(await calls).toMatchObject(['later', { name: 'RangeError' }, 'at last', 'a', 'b']);
    await work.$idle();
    expect(await work.$failed()).toMatchObject([{ args: ['never'], attempts: 1 }]);
  });

  it('renews locks and hears aborts when it is full', async () => {
    const fleet = new Fleet(server, { lock: 2000 });
    const { work } = (await fleet.node()).clients;
    const controller = new AbortController();
    const call = failureOf(work.$with({ signal: controller.signal }).untilAborted());
    await fleet.untilNoted(1);
    await configure('maxmemory', 1);
    const [lock] = await redis.keys(`${fleet.engine.prefix}:work:*:lock`);
    let left = await redis.pttl(lock);
    await until(async () => left + 100 < (left = await redis.pttl(lock)));
    controller.abort('enough');
    await call;
    await fleet.untilNoted(2);
    expect(fleet.notes[1].detail).toBe('enough');
  });

  it.each(['before', 'after'])('fails only the value that is over a limit set %s', async (when) => {
    if (when === 'before') await configure('proto-max-bulk-len', 2 * MB);
    const fleet = new Fleet(server);
    const node = await fleet.node({ work: { concurrency: 4 } });
    const caller = fleet.caller().clients.work;
    await caller.echo(0);
    if (when === 'after') await configure('proto-max-bulk-len', 2 * MB);
    fleet.answer = ({ what }) => {
      if (what === 'error') throw Object.assign(new Error('large'), { detail: text(3 * MB) });
      return what === 'result' ? text(3 * MB) : what;
    };
    for (const work of [caller, node.clients.work]) {
      const calls = [
        work.ask('before'),
        failureOf(work.echo(text(3 * MB))),
        failureOf(work.ask('result')),
        failureOf(work.$with({ id: `${work === caller}` }).ask('result')),
        failureOf(work.ask('error')),
        work.ask('after'),
      ];
      const refused = Array(4).fill(TOO_LARGE);
      expect(await Promise.all(calls)).toMatchObject(['before', ...refused, 'after']);
    }
    expect(await caller.$failed()).toHaveLength(6);
  });

  it('adds and takes its own call in one round trip', async () => {
    const proxy = await proxyTo(server);
    const { work } = (await new Fleet(proxy).node()).clients;
    const { writesToServer } = proxy.traffic;
    await work.echo(1);
    await work.$idle();
    // The node waits to be woken, which it cannot be once the link is frozen.
    await until(() => /bzpopmin/i.test(writesToServer.at(-1)) && proxy.freeze());
    writesToServer.length = 0;
    work.$cast.echo(2).catch(() => {});
    await until(() => /"args":[^]*:limiter\r\n/.test(writesToServer.join('')));
  });

  it('answers a call that is made right after a flush', async () => {
    const fleet = new Fleet(server);
    await fleet.node();
    const { work } = fleet.caller().clients;
    for (const value of [1, 2, 3]) {
      expect(await work.echo(value)).toBe(value);
      await redis.flushall();
    }
  });
});
