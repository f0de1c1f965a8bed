import { serveDashboard } from 'poolgen/dashboard';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../kinds/hubs.js';
import { loadFixture } from '../support/fixture.js';

const { exporter } = await (await loadFixture('traced')).load('sdk.js');

test('a span names its member', async () => {
  await open('inline').hub.of('User').for('ann').say(1, 1);
  expect(exporter.getFinishedSpans().at(-1).attributes).toMatchObject({
    'poolgen.name': 'hub',
    'poolgen.method': 'say',
    'poolgen.member': 'ann',
    'poolgen.member.class': 'User',
  });
});

test('the dashboard shows the first members by their keys, and cuts long ones short', async () => {
  const { app, hub } = open('inline');
  const keys = ['<b>ann</b>', 'long '.repeat(100_000), ...Array(1000).keys()].map(String);
  await Promise.all(keys.map((key) => hub.of('User').for(key).say(1, 1)));
  const dashboard = await serveDashboard(app);
  onTestFinished(() => dashboard.close());
  const json = await (await fetch(`${dashboard.url}/state`)).text();
  const { size, workers } = JSON.parse(json).declarations.find(({ name }) => name === 'hub');
  expect([size, workers[0].label]).toEqual([1002, 'User <b>ann</b>']);
  expect(json.length).toBeLessThan(20_000);
});
