import { describe, expect, test } from 'vitest';
import { failureOf, ISOLATIONS, testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';

const fixture = await loadFixture('office');

describe.each(ISOLATIONS)('a worker on %s', (isolation) => {
  const open = (clerk = {}, math = {}) => {
    const app = testApp(fixture, { isolation, pools: { clerk, math } });
    return { app, ...app.clients };
  };

  test("runs callbacks on the app's thread, and never loads their module", async () => {
    const { clerk } = open();
    const answer = await clerk.announce('lobby', isolation);
    expect(answer).toMatchObject({ onMain: true, loadedBus: isolation === 'inline' });
    expect((await fixture.load('bus.js')).heard).toContain(`lobby: ${isolation}`);

    const error = await failureOf(clerk.announce('', 'hi'));
    expect(error).toBeInstanceOf(TypeError);
    expect(error.code).toBe('NO_ROOM');
  });

  test('uses every part of a pool client', async () => {
    expect(await open().clerk.calculate()).toEqual({
      called: 3,
      pinned: 5,
      all: ['fulfilled'],
      leased: 9,
      tasked: 7,
      size: 1,
      failed: 0,
      mapped: [2, 4],
      streamed: [0, 1, 2],
    });
  });

  test('uses a factory', async () => {
    const result = await open().clerk.furnish();
    expect(result).toEqual({ found: ['Ada', 'Ada'], groups: ['floor'], left: 0 });
  });

  test('hears the progress of its call, and aborts it', async () => {
    const { clerk, math } = open();
    expect(await clerk.abortOnProgress()).toBe('heard waiting');
    expect(await math.add(1, 1)).toBe(2);
  });

  test('calls the app that owns it', async () => {
    const heard = [];
    const { clerk } = open(
      { callbacks: { push: (room) => heard.push(room) } },
      { args: { offset: 100 } },
    );
    expect(await clerk.addAfterAnnouncing()).toBe(142);
    expect(heard).toEqual(['desk']);
    expect(fixture.app.stats().math.state).toBe('idle');
  });

  test('can still call while the app stops, when nobody else can', async () => {
    let stopped;
    const { app, clerk, math } = open({ callbacks: { push: () => void (stopped = app.stop()) } });
    expect(await clerk.addAfterAnnouncing()).toBe(42);
    await expect(math.add(1, 1)).rejects.toMatchObject({ code: 'POOLGEN_STOPPED' });
    await stopped;
  });

  test('gets a clear error when it waits for its own full pool', async () => {
    const { clerk } = open();
    const error = await failureOf(clerk.callSelf());
    expect(error.code).toBe('POOLGEN_NO_WORKER_FREE');
    expect(error.message).toContain('clerk.echo');
    await clerk.castSelf();
    expect(await clerk.echo()).toBe(2);
  });

  test('may call its own pool while another worker can answer', async () => {
    const { clerk } = open({ size: 2 });
    expect(await clerk.callSelf()).toBe(1);
  });

  test.skipIf(isolation === 'inline')('gives back what it held when it dies', async () => {
    const { clerk, math } = open();
    await failureOf(clerk.dieHoldingAWorker());
    expect(await math.add(1, 1)).toBe(2);
  });
});
