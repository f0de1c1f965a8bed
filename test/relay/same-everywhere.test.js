import { afterAll, describe, expect, it } from 'vitest';
import { EVERY_ISOLATION, record, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('clients');
const { behaviours } = await fixture.load('behaviours.js');

describe.each(['app', ...EVERY_ISOLATION])('used from %s', (place) => {
  // Each behaviour leaves the workers as it found them, so that they can share an app.
  const app = fixture.createApp({
    pools: { examiner: place === 'app' ? {} : { isolation: place } },
  });
  // Aborted casts would be logged.
  app.on('failed', () => {});
  afterAll(() => app.stop({ timeout: 0 }));

  it.each(Object.keys(behaviours))('%s', async (name) => {
    const { clients } = app;
    const check =
      place === 'app' ? behaviours[name](clients, place) : clients.examiner.check(name, place);
    await expect(check).resolves.toBeUndefined();
  });
});

it("reports what cannot reach a process, and throws nothing on the app's thread", async () => {
  const app = testApp(fixture, { pools: { examiner: { isolation: 'process' } } });
  const failures = record(app, 'failed');
  const refused = 'POOLGEN_NOT_SENDABLE';
  const outcomes = await app.clients.examiner.askForSharedMemory();
  expect(outcomes).toEqual(['done', ['plain'], refused, refused, 'With memory']);
  expect(failures).toMatchObject([
    { name: 'solo', method: 'onProgress', error: { code: refused } },
  ]);
});
