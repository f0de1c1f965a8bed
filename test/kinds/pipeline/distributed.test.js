import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { failureOf } from '../../support/apps.js';
import { hasRedis, startRedis } from '../../support/servers.js';
import { createGate } from '../support.js';
import { entries, range, setUp, sorted } from './support.js';

describe.runIf(hasRedis)('stages that go through the engine', () => {
  let server;
  let prefixes = 0;
  beforeAll(async () => void (server = await startRedis({ persistent: false })));
  afterAll(() => server.remove());
  const engine = () => ({ url: server.url, prefix: `flow${prefixes++}` });

  test.each([false, true])('keep their retries, with small queues and pack: %s', async (pack) => {
    const first = ({ n }, attempt) => {
      if (n === 3 || (n === 5 && attempt === 1)) throw new Error(`no ${n}`);
    };
    const queue = { max: 4, whenFull: 'reject' };
    const t = setUp('far', {
      ...{ orders: entries(30), on: { first }, engine: engine(), own: { ack: 'in-order' } },
      pools: { remote: { pack, queue, retry: { attempts: 2 } } },
      batchers: { remoteSink: { pack, queue } },
    });
    await t.app.start({ serve: true });
    expect(await t.pipeline.$run()).toEqual({ done: 29, failed: 1 });
    expect(t.hooks).toEqual(range(30).map((n) => `${n === 3 ? 'fail' : 'ack'} ${n}`));
    expect(t.at('batch').flat(2)).toHaveLength(29);
  });

  test('are drained by a stop of the node that serves them', async () => {
    const gate = createGate();
    const orders = [...entries(8), 'listen'];
    const t = setUp('far', { orders, on: { first: gate.wait }, engine: engine() });
    await t.app.start({ serve: true });
    await Promise.all([t.at('read').until(9), t.at('first').until(1)]);
    const stop = t.app.stop();
    gate.open();
    await stop;
    expect(sorted(t.numbersAt('ack'))).toEqual(range(8));
  });

  test('do not outlast the timeout of a stop when no node serves', async () => {
    const t = setUp('far', { orders: [...entries(2), 'listen'], engine: engine() });
    const run = failureOf(t.pipeline.$run());
    await t.at('read').until(3);
    await t.pipeline.$stop({ timeout: 10 });
    expect((await run).code).toBe('POOLGEN_STOPPED');
    t.expectHooks([], [0, 1]);
  });

  test('cannot end in a batcher that waits for ever', async () => {
    const t = setUp('far', { engine: engine(), batchers: { remoteSink: { maxWait: 'never' } } });
    expect((await failureOf(t.pipeline.$run())).message).toContain('maxWait: never');
  });
});
