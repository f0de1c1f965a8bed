import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { hasRedis, startPostgres, startRedis } from '../support/servers.js';
import { mainOf } from './support.js';

const EMPTY = { status: 200, items: [], total: 0 };
const POLLING = { interval: 50, timeout: 40_000 };

async function openShop(env) {
  const options = { env: { ...process.env, POOLGEN_ENGINE: '', PORT: '0', ...env } };
  const child = spawn(process.execPath, [await mainOf('shop')], options);
  const ended = Promise.all([once(child, 'exit'), text(child.stderr)]);
  const kill = () => (child.kill('SIGKILL'), ended);
  onTestFinished(kill);
  const [origin] = /http:\S+/.exec(await Promise.race([once(child.stdout, 'data'), ended])) ?? [];
  if (!origin) throw new Error(`The shop did not open: ${(await ended)[1]}`);
  const ask = async (method, path, key) => {
    const response = await fetch(origin + path, {
      method,
      headers: key && { 'idempotency-key': key },
    });
    return { status: response.status, ...(await response.json()) };
  };
  return { ask, kill };
}

test('shop: keeps a cart for each user, in one process', async () => {
  const { ask } = await openShop();
  await Promise.all(['/ada/tea', '/bob/pot', '/ada/tea'].map((path) => ask('PUT', path)));
  await ask('PUT', '/ada/cup', 'once');
  await ask('PUT', '/ada/cup', 'once');
  expect(await ask('PUT', '/ada/moon')).toEqual({ status: 400, error: 'The shop has no moon' });
  expect(await ask('POST', '/ada')).toEqual({
    status: 200,
    items: ['tea', 'tea', 'cup'],
    total: 17,
  });
  expect(await ask('GET', '/ada')).toEqual(EMPTY);

  expect(await ask('GET', '/bob')).toMatchObject({ items: ['pot'] });
  expect(await ask('DELETE', '/bob')).toEqual({ status: 200 });
  expect(await ask('GET', '/bob')).toEqual(EMPTY);
});

test('shop: a cart expires, in one process', async () => {
  const { ask } = await openShop({ CART_SECONDS: '0.2' });
  expect(await ask('PUT', '/ada/tea')).toMatchObject({ items: ['tea'] });
  await expect.poll(() => ask('GET', '/ada'), POLLING).toEqual(EMPTY);
});

test('shop: carts and their timers outlive the node that is killed', async () => {
  const server = await (hasRedis ? startRedis() : startPostgres());
  onTestFinished(() => server.remove());
  const env = { POOLGEN_ENGINE: server.url, LOCK: '1s' };

  // While it is alone, the first node runs every call, and so sets timers that are short.
  const first = await openShop({ ...env, CART_SECONDS: '3' });
  expect(await first.ask('PUT', '/bob/pot')).toMatchObject({ items: ['pot'] });
  await first.kill();

  const [doomed, survivor] = await Promise.all([openShop(env), openShop(env)]);
  const keys = Array.from({ length: 40 }, (_, number) => `add-${number}`);
  const adds = keys.map((key) => doomed.ask('PUT', '/ada/tea', key));
  await Promise.any(adds);
  await Promise.all([doomed.kill(), Promise.allSettled(adds)]);

  // Which of those took effect is unknown, so all are repeated.
  const repeats = await Promise.all(keys.map((key) => survivor.ask('PUT', '/ada/tea', key)));
  expect(new Set(repeats.map(({ total }) => total)).size).toBe(40);
  await expect.poll(() => survivor.ask('GET', '/bob'), POLLING).toEqual(EMPTY);
  expect(await survivor.ask('POST', '/ada')).toMatchObject({ total: 40 * 4 });
});
