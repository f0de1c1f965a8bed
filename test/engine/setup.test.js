import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { limiterFor } from '../../runtime/engine/serving/limiter.ts';
import { failureOf } from '../support/apps.js';
import { freePort } from '../support/servers.js';
import { fixture, Fleet } from './fleet.js';

it.each(['http://user:secret@127.0.0.1', 'redis://:secret@'])('refuses the URL %s', async (url) => {
  const error = await failureOf(new Fleet({ url }).caller().clients.work.echo(1));
  expect(error.code).toBe('POOLGEN_BAD_CONFIG');
  expect(error.stack).not.toContain('secret');
});

it.each([
  [{ pools: { plain: { distributed: true } } }, 'needs a client that was built for it'],
  [{ pools: { work: { queue: { order: 'lifo' } } } }, 'queue.order cannot be set'],
  [{ pools: { work: { queue: { max: 0 } } } }, 'queue.max must be above 0'],
  [{ pools: { work: { mode: 'round-robin' } } }, 'mode cannot be'],
  [{ batchers: { rows: { rateLimit: { max: 1, per: 1 } } } }, 'rateLimit cannot be set'],
])('refuses %j', (options, message) => {
  expect(() => fixture.createApp(options)).toThrow(message);
});

it('leaves the engine alone when distributed is off', async () => {
  const fleet = new Fleet({ url: `redis://127.0.0.1:${await freePort()}` });
  const { work } = fleet.caller({ work: { distributed: false } }).clients;
  expect(await work.echo(1)).toBe(1);
});

it('bundles without BullMQ, runs without it, and says what to install', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'poolgen-bundle-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const contents = `
    import { createApp } from './out/generated/pools/index.js';
    for (const engine of ['', 'postgres://127.0.0.1:${await freePort()}']) {
      console.log(await createApp({ engine }).clients.rows.push(2).catch((error) => error.message));
    }`;
  const { metafile } = await build({
    stdin: { contents, resolveDir: fixture.folder },
    outfile: join(folder, 'app.mjs'),
    bundle: true,
    platform: 'node',
    format: 'esm',
    metafile: true,
    logLevel: 'error',
  });
  expect(Object.keys(metafile.inputs).join()).not.toMatch(/node_modules\/(bullmq|ioredis|pg)\//);
  const options = { cwd: folder, env: { ...process.env, NODE_PATH: '' } };
  const { stdout } = await promisify(execFile)(process.execPath, ['app.mjs'], options);
  expect(stdout).toMatch(/^4\n.*Run: npm install bullmq\S* pg\n$/);
});

it('cuts a rate limit into slices that keep it in any window', () => {
  const limits = fc.record({
    max: fc.integer({ min: 1, max: 100_000 }),
    per: fc.integer({ min: 1, max: 3_600_000 }),
  });
  const property = fc.property(limits, (limit) => {
    const { max, duration } = limiterFor(limit);
    // A slice's starts can all fall at its end, unless it has only the one that began it.
    const slices = Math.ceil(limit.per / duration) + (max > 1 ? 1 : 0);
    expect(slices * max).toBeLessThanOrEqual(limit.max);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
