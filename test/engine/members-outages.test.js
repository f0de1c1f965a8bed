// Each call changes its member once, wherever a link breaks or a node is lost.
import Redis from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { failureOf } from '../support/apps.js';
import { gate, onEachServer, until } from './fleet.js';
import { proxyTo } from './proxy.js';
import { setHistory, storedId } from './stored-jobs.js';
import { numbers, Village, warmUp } from './village.js';

onEachServer((place) => {
  it('stores a call once, although the answer is lost and the call has run since', async () => {
    const village = new Village(place.server);
    const proxy = await proxyTo(place.server);
    const { logs } = (await village.node()).clients;
    const cutOff = village.caller({ engine: { url: proxy.url } }).clients.logs;
    await cutOff.for('other').add(0);
    const frozen = proxy.freezeAfter('"v":4');
    const call = cutOff.for('a').ask('once');
    await frozen;
    await village.untilNoted(1);
    await logs.$idle();
    proxy.cut();
    expect(await call).toBe(1);
    expect(await cutOff.for('a').read()).toEqual(['once']);
  });

  it.each(['returns', 'is lost'])('answers a call whose node stored it and %s', async (fate) => {
    const village = new Village(place.server);
    const proxy = await proxyTo(place.server);
    const node = await village.node({ engine: { url: proxy.url } });
    const { logs } = village.caller().clients;
    await logs.for('other').add(0);
    await node.clients.logs.$idle();
    const frozen = proxy.freezeAfter('"receipt"');
    const call = logs.for('a').ask('once');
    await frozen;
    if (fate === 'returns') {
      await until(async () => (await logs.$counts()).running === 0);
      proxy.cut();
    }
    expect(await call).toBe(1);
    await village.node();
    expect(await logs.for('a').read()).toEqual(['once']);
    expect(village.noted).toEqual(['once']);
  });

  it('lets no node store for a key that it has lost', async () => {
    const village = new Village(place.server, { lock: 400 });
    const proxy = await proxyTo(place.server);
    const cutOff = await village.node({ engine: { url: proxy.url } });
    const [log, held] = [village.caller().clients.logs.for('a'), gate()];
    village.answer = ({ node }) => node === cutOff && held;
    const call = log.ask('twice');
    await village.untilNoted(1);
    proxy.freeze();
    const other = await village.node();
    expect([await call, await log.add('later')]).toEqual([1, 2]);
    await other.stop();
    proxy.cut();
    const read = log.read();
    held.open();
    expect(await read).toEqual(['twice', 'later']);
    expect(village.noted).toEqual(['twice', 'twice']);
  });

  it('leaves no trace of a call that is cancelled as it ends', async () => {
    const village = new Village(place.server);
    const { logs } = (await village.node()).clients;
    await warmUp(logs);
    const log = logs.for('a');
    // The node looks for aborts only now and then, so the call runs to its end.
    village.answer = () => logs.$job('cancelled').cancel();
    const calls = [
      log.step('1'),
      failureOf(log.$with({ id: 'cancelled' }).step('ask')),
      log.step('2'),
    ];
    expect(await Promise.all(calls)).toMatchObject([1, { code: 'POOLGEN_REMOVED' }, 2]);
    expect(await log.read()).toEqual(['1', '2']);
  });

  it('holds the order of a long backlog through failures, cancellations and a second node', async () => {
    const village = new Village(place.server);
    const [app] = await village.nodes(2);
    const { logs } = app.clients;
    await warmUp(logs);
    await logs.$pause();
    const log = logs.for('a');
    const lineOf = (n) => (n % 301 === 300 ? 'fail' : n === 700 ? 'ask' : `${n}`);
    const cancelled = [];
    village.answer = async () => void cancelled.push(await logs.$job('700').cancel());
    const calls = numbers(1500).map((n) => log.$with(n % 50 ? {} : { id: `${n}` }).step(lineOf(n)));
    const outcomes = Promise.allSettled(calls);
    await until(async () => (await logs.$counts()).queued === calls.length);
    await logs.$resume();
    const counts = (await outcomes).flatMap(({ value }) => value ?? []);
    const kept = numbers(1500)
      .map(lineOf)
      .filter((line) => /^\d/.test(line));
    expect([counts, cancelled]).toEqual([kept.map((_, n) => n + 1), [true]]);
    expect(await log.read()).toEqual(kept);
  });

  it('either runs or clears each call of a busy key', async () => {
    const village = new Village(place.server);
    const { logs } = (await village.node()).clients;
    await warmUp(logs);
    const calls = numbers(1500).map((n) => logs.for('a').step(`${n}`));
    const outcomes = Promise.allSettled(calls);
    await calls[100];
    const cleared = await logs.$clear();
    const ran = (await outcomes).flatMap(({ status }, n) => (status === 'fulfilled' ? `${n}` : []));
    expect(ran.length + cleared).toBe(calls.length);
    expect(await logs.for('a').read()).toEqual(ran);
  });

  it('goes on with a key whose first call another tool has removed', async () => {
    const village = new Village(place.server, { lock: 400 });
    const log = village.caller().clients.logs.for('a');
    await log.$with({ id: 'first' }).$cast.add('removed');
    await log.$cast.ask('stranded');
    await (await village.openQueue('logs')).remove(storedId('first'));
    await village.node();
    await village.untilNoted(1);
    expect(await log.read()).toEqual(['stranded']);
  });

  it('fails a call that has outlived too many nodes, and goes on with its key', async () => {
    const village = new Village(place.server, { lock: 400 });
    const log = village.caller().clients.logs.for('a');
    const killer = failureOf(log.$with({ id: 'killer' }).add('killer'));
    await log.$cast.add('next');
    await setHistory(village, 'logs', [storedId('killer')], { stalled_count: 10 });
    const queue = await village.openQueue('logs', { lockDuration: 1 });
    await queue.backend.moveToActive('a node that dies');
    await village.node();
    expect((await killer).code).toBe('POOLGEN_WORKER_CRASHED');
    expect(await log.read()).toEqual(['next']);
  });

  if (place.name !== 'Redis') return;

  it('drains its keys when Redis is full, and refuses new calls meanwhile', async () => {
    const village = new Village(place.server);
    const redis = new Redis(place.server.url);
    onTestFinished(() => redis.config('SET', 'maxmemory', 0).finally(() => redis.disconnect()));
    const { logs } = village.caller().clients;
    await logs.$pause();
    await village.node();
    const calls = Promise.all(numbers(40).map((n) => logs.for(`${n % 2}`).add(n)));
    await until(async () => (await logs.$counts()).queued === 40);
    await redis.config('SET', 'maxmemory', 1);
    expect((await failureOf(logs.for('0').$cast.add(1))).code).toBe('POOLGEN_QUEUE_FULL');
    // As `$resume()` does, which a full server may refuse.
    await redis.hdel(`${village.engine.prefix}:logs:meta`, 'paused');
    expect(await calls).toEqual(numbers(40).map((n) => Math.floor(n / 2) + 1));
  });
});
