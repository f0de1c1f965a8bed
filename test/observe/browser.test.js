import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { entries, never, setUp } from '../kinds/pipeline/support.js';
import { failureOf } from '../support/apps.js';
import { hold, watchedApp } from './support.js';

const folders = process.env.PATH.split(delimiter);
const executablePath =
  process.env.CHROMIUM ??
  ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((file) => existsSync(file));

if (!executablePath) {
  const missing = 'No Chromium was found on PATH or in $CHROMIUM';
  if (process.env.POOLGEN_REQUIRE_CHROMIUM) throw new Error(missing);
  // Written directly, as a reporter may drop the console output of a file that is skipped.
  process.stderr.write(`${missing}, so the dashboard's page is not tested.\n`);
}

describe.runIf(executablePath)('the page, in Chromium', () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  });
  afterAll(() => browser?.close());

  /** `problems` collects errors, violations of the policy, and requests to anywhere else. */
  async function open({ url }, options) {
    const page = await browser.newPage(options);
    onTestFinished(() => page.close());
    const problems = [];
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => problems.push(message.text()));
    page.on('request', (request) => {
      if (!request.url().startsWith(`${url}/`)) problems.push(request.url());
    });
    await page.goto(url);
    await page.locator('#status.live').waitFor();
    return { page, problems };
  }

  test("draws a pipeline's flow, and marks its fullest stage", async () => {
    const { app, pipeline, at } = setUp('plain', { orders: entries(5), on: { second: never } });
    const { dashboard } = await watchedApp(undefined, app);
    void failureOf(pipeline.$run());
    await at('second').until(5);
    const { page, problems } = await open(dashboard);
    const flow = page.locator('.flow', { has: page.locator('.fullest') });
    const names = ['read', 'steps.first', 'others.second', 'sink'];
    expect(await flow.locator('b').allTextContents()).toEqual(names);
    expect(await flow.locator('.fullest').textContent()).toMatch(/^others.second.*backlog5$/);
    expect(problems).toEqual([]);
  });

  test('follows the app without a reload', async () => {
    const { app, images, dashboard } = await watchedApp();
    const { page, problems } = await open(dashboard);
    const branch = page.locator('.branch', { hasText: 'images' });
    expect(await branch.locator('.badge').textContent()).toBe('idle');

    await app.start();
    const free = await hold(images);
    await Promise.all(Array.from({ length: 1234 }, (_, i) => images.resize(i)));
    await page.locator('#totals div', { hasText: 'Completed1,234' }).waitFor();
    expect(await branch.locator('.worker.busy').count()).toBe(1);
    await page.locator('#runs li', { hasText: 'upkeep.poll' }).getByText('every 5m').waitFor();
    const card = page.locator('.declaration', { hasText: 'images' });
    for (const title of ['Throughput', 'Run time', 'Wait time', 'Queue depth']) {
      const lines = card.locator('.plot', { hasText: title }).locator('.line[d^="M"]');
      await lines.first().waitFor({ state: 'attached' });
    }
    free();
    await branch.getByText('2 idle').waitFor();
    expect(problems).toEqual([]);

    await dashboard.close();
    await page.locator('#status', { hasText: 'disconnected' }).waitFor();
  });

  test("keeps users' text as text, and an open stack open", async () => {
    const { images, upkeep, dashboard } = await watchedApp();
    const markup = '</pre><img src="x"><script>document.title = "changed"</script>';
    upkeep.$schedule(markup, 'poll', '1h');
    await failureOf(images.fail(markup));
    const { page, problems } = await open(dashboard);
    await page.locator('#failures summary').click();
    await failureOf(images.fail(markup));
    await page.locator('#failures .repeats', { hasText: '×2' }).waitFor();

    expect(await page.locator('#failures pre').isVisible()).toBe(true);
    expect(await page.locator('#failures pre').textContent()).toContain(`${markup}\n    at Images`);
    expect(await page.locator('#runs b').textContent()).toBe(`upkeep.${markup}`);
    expect(await page.locator('.columns :is(img, script)').count()).toBe(0);
    expect(await page.title()).toBe('poolgen');
    expect(problems).toEqual([]);
  });

  test('fits a crowd on a narrow, dark screen', async () => {
    const { rooms, dashboard } = await watchedApp();
    await Promise.all(Array.from({ length: 1500 }, () => rooms.start('lobby')));
    const viewport = { width: 390, height: 800 };
    const { page } = await open(dashboard, { colorScheme: 'dark', viewport });
    expect(await page.locator('.worker').count()).toBe(48);
    await page.getByText('and 1,452 more').waitFor();
    const look = await page.locator('body').evaluate((body) => ({
      width: body.scrollWidth,
      background: body.computedStyleMap().get('background-color').toString(),
    }));
    expect(look).toEqual({ width: 390, background: 'rgb(14, 17, 23)' });
  });
});
