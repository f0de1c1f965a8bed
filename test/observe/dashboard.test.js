import { execFile } from 'node:child_process';
import { hasSubscribers } from 'node:diagnostics_channel';
import { request } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { serveDashboard } from 'poolgen/dashboard';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, record, testApp } from '../support/apps.js';
import { fixture, hold, watchedApp } from './support.js';

const named = (view, name) => view.declarations.find((each) => each.name === name);

function statusOf({ url }, options) {
  return new Promise((resolve, reject) => {
    request(url, options, (response) => resolve(response.resume().statusCode))
      .on('error', reject)
      .end();
  });
}

describe('the server', () => {
  test('listens on loopback, and only reads', async () => {
    const { dashboard } = await watchedApp({ host: '' });
    expect(dashboard.url).toBe(`http://127.0.0.1:${dashboard.port}`);
    expect(await statusOf(dashboard, { method: 'HEAD' })).toBe(200);
    for (const method of ['POST', 'PUT', 'DELETE']) {
      expect(await statusOf(dashboard, { method })).toBe(405);
    }
    expect(await statusOf(dashboard, { path: '/package.json' })).toBe(404);
    const { headers } = await fetch(dashboard.url);
    expect(headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; script-src 'self';/,
    );
  });

  test('answers only under names that it knows', async () => {
    const { dashboard } = await watchedApp({ allowedHosts: ['Ops.example'] });
    const status = (host) => statusOf(dashboard, { path: '/metrics', headers: { host } });
    for (const host of ['localhost', 'LOCALHOST:80', '127.0.0.1:1', '[::1]:1', 'ops.example:443']) {
      expect(await status(host), host).toBe(200);
    }
    const unknown = ['other.example', 'localhost.example', '127.0.0.1.example', 'a@localhost'];
    for (const host of [...unknown, '192.0.2.1']) expect(await status(host), host).toBe(403);
  });

  test('refuses bad options, a taken port and anything but an app', async () => {
    const { app, dashboard } = await watchedApp();
    await expect(serveDashboard(app, { port: 70_000 })).rejects.toThrow(/serveDashboard.*port/s);
    await expect(serveDashboard(app, { prot: 1 })).rejects.toThrow(/prot/);
    await expect(serveDashboard(app, { port: dashboard.port })).rejects.toThrow(/EADDRINUSE/);
    await expect(serveDashboard({})).rejects.toThrow(/Expected the generated app/);
  });

  test('close lets go of the port and the channels, and may be called twice', async () => {
    const { dashboard, state } = await watchedApp();
    await state();
    await dashboard.close();
    await expect(statusOf(dashboard)).rejects.toThrow(/ECONNRE/);
    expect(hasSubscribers('poolgen:job:error')).toBe(false);
  });

  test('the CommonJS build serves the page, for an app of the ES module build', async () => {
    const { serveDashboard } = createRequire(import.meta.url)('poolgen/dashboard');
    const dashboard = await serveDashboard(testApp(fixture));
    onTestFinished(() => dashboard.close());
    for (const path of ['/', '/main.js', '/styles.css']) {
      expect(await (await fetch(dashboard.url + path)).text()).toMatch(/failures/);
    }
  });

  test('a process ends once its app has stopped', async () => {
    const script = `
      import { serveDashboard } from 'poolgen/dashboard';
      import { app } from './generated/pools/index.js';
      await fetch((await serveDashboard(app)).url);
      setTimeout(() => app.stop().then(() => console.log('stopped')), 50).unref();`;
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ['--input-type=module', '-e', script],
      { cwd: join(fixture.folder, 'out') },
    );
    expect(stdout).toBe('stopped\n');
  });
});

describe('the state', () => {
  test('looking starts nothing', async () => {
    const { app, state, text } = await watchedApp();
    await text('/metrics');
    const { declarations, runs } = await state();
    const kinds = ['batcher', 'factory', 'pool', 'scheduler', 'tasker'];
    expect(declarations.map(({ kind }) => kind).sort()).toEqual(kinds);
    expect(runs).toEqual([]);
    for (const { state } of [...declarations, ...Object.values(app.stats())]) {
      expect(state).toBe('idle');
    }
  });

  test('shows workers, the queue and the next runs', async () => {
    const { app, images, state } = await watchedApp();
    await app.start();
    await hold(images.$worker(1));
    images
      .$worker(1)
      .resize(1)
      .catch(() => {});
    const view = await state();
    expect(named(view, 'images')).toMatchObject({
      ...{ state: 'running', running: 1, queued: 1 },
      workers: [{ activity: 'idle' }, { activity: 'busy', running: 1, queued: 1 }],
    });
    const [prune] = app.clients.upkeep.$upcoming('prune', 1);
    expect(view.runs).toHaveLength(2);
    expect(view.runs).toContainEqual(expect.objectContaining({ name: 'poll', when: 'every 5m' }));
    expect(view.runs).toContainEqual({
      ...{ owner: 'upkeep', name: 'prune' },
      ...{ when: '0 30 2 29 2 * Europe/Berlin', at: prune.getTime() },
    });
  });

  test('a sample has the times of its own second only', async () => {
    const { io, state } = await watchedApp();
    const samples = async () => named(await state(), 'io').samples;
    const sampleOf = async (task) => {
      const isTimed = (sample) => sample.runP99 !== undefined;
      const before = (await samples()).filter(isTimed).length;
      await io.run(task);
      const poll = expect.poll(async () => (await samples()).filter(isTimed), { timeout: 30_000 });
      await poll.toHaveLength(before + 1);
      return (await samples()).findLast(isTimed);
    };
    const first = await sampleOf(() => setTimeout(20));
    const second = await sampleOf(() => setTimeout(2));
    expect(first.completed).toBeGreaterThan(0);
    // Over both jobs, the median and the 99th percentile would differ.
    expect(second.runP50).toBe(second.runP99);
  });

  test('stays small, however many members, schedules and failures there are', async () => {
    const app = testApp(fixture);
    await Promise.all(Array.from({ length: 5000 }, () => app.clients.rooms.start('lobby')));
    const { upkeep, io, text } = await watchedApp({}, app);
    for (let i = 0; i < 500; i++) {
      upkeep.$schedule(`poll ${i}`, 'poll', '1h');
      await failureOf(io.run(() => Promise.reject(`${i} ${'long '.repeat(2000)}`)));
    }
    const json = await text('/state');
    const view = JSON.parse(json);
    expect(named(view, 'rooms')).toMatchObject({ size: 5000, activities: { idle: 5000 } });
    expect(view.failures[0].message).toMatch(/^499 /);
    expect(json.length).toBeLessThan(300_000);
  });

  test('lists each failure once, and leaves the unheard ones to be logged', async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => log.mockRestore());
    const { app, images, rooms, state } = await watchedApp();
    await failureOf(testApp(fixture).clients.images.fail('of another app'));
    for (let i = 0; i < 3; i++) await failureOf(images.fail('awaited'));
    await images.$cast.fail('cast');
    await images.$idle();
    const room = await rooms.start('lobby');
    await room.jam();
    await room.$stop();
    const crashes = record(app, 'crash');
    await failureOf(images.exit());
    await crashes.until(1);

    const { failures } = await state();
    expect(
      failures
        .slice(0, 2)
        .map(({ what }) => what)
        .sort(),
    ).toEqual(['crash', 'job']);
    expect(failures.slice(2)).toMatchObject([
      { source: 'rooms.onStop', message: 'the door is stuck', count: 1 },
      { source: 'images.fail', message: 'cast', count: 1 },
      { source: 'images.fail', message: 'awaited', count: 3, type: 'TypeError' },
    ]);
    expect(failures.at(-1).stack).toMatch(/Images\.fail .*workers\.ts:\d+/);
    expect(log).toHaveBeenCalledTimes(2);
  });

  test('holds no arguments and no credentials', async () => {
    const { app, images, text } = await watchedApp();
    const failed = record(app, 'failed');
    await images.$cast.fail('no route to redis://app:hunter2@db:6379', 'card 4242');
    await failureOf(images.fail('bad DSN host=db password=hunter2', 'card 4242'));
    await failed.until(1);
    const served = (await text('/state')) + (await text('/metrics'));
    expect(served).toContain('redis://***@db:6379');
    expect(served).toContain('password=***');
    expect(served).not.toMatch(/hunter2|card 4242/);
  });
});

test('/metrics agrees with app.stats(), in the text format', async () => {
  const { app, images, audit, dashboard } = await watchedApp();
  await app.start();
  await Promise.all([images.resize(1), images.resize(2), audit.push('row')]);
  await failureOf(images.fail('no'));
  const response = await fetch(`${dashboard.url}/metrics`);
  expect(response.headers.get('content-type')).toBe('text/plain; version=0.0.4; charset=utf-8');

  const lines = (await response.text()).split('\n');
  expect(lines.pop()).toBe('');
  let family;
  for (const line of lines) {
    if (line.startsWith('#')) family = /^# (?:HELP|TYPE) (\w+) \S/.exec(line)[1];
    else expect(line).toMatch(new RegExp(`^${family}\\{(\\w+="[^"]*",?)+\\} [\\d.e-]+$`));
  }
  expect(new Set(lines).size).toBe(lines.length);
  const labels = 'name="images",kind="pool"';
  expect(lines).toEqual(
    expect.arrayContaining([
      `poolgen_jobs_completed_total{${labels}} 2`,
      `poolgen_jobs_failed_total{${labels}} 1`,
      `poolgen_workers{${labels},state="idle"} 2`,
      `poolgen_job_run_seconds{${labels},quantile="0.99"} ${app.stats().images.run.p99 / 1000}`,
      'poolgen_jobs_completed_total{name="audit",kind="batcher"} 1',
    ]),
  );
});
