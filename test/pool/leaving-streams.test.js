// A producer that is parked in an await reaches no `yield` at which `break` could end it.
import { describe, expect } from 'vitest';
import { ISOLATIONS, it, script } from './crew.js';

async function breakAtFirst(stream, journal) {
  for await (const item of stream) {
    await journal.sees('parked');
    return item;
  }
}

describe.concurrent.each(ISOLATIONS)('on %s, leaving a parked stream', (isolation) => {
  it('fires its signal, and keeps a worker that obeys', async ({ open }) => {
    const { front, journal } = open({ front: { isolation, grace: '1h' } });
    const identity = await front.identity();
    const obeying = script(async function* ({ note, aborted, job }) {
      yield 1;
      note('parked');
      await aborted();
      note(job.signal.reason.name);
    });
    expect(await breakAtFirst(front.produce(obeying), journal)).toBe(1);
    expect(await front.identity()).toBe(identity);
    expect(journal.lines).toEqual(['parked', 'AbortError']);
  });

  it('replaces a worker that outlasts its grace, so that a stop ends', async ({ open }) => {
    const { app, front, journal } = open({ front: { isolation, grace: 10 } });
    const identity = await front.identity();
    const deaf = script(async function* ({ note }) {
      yield 1;
      note('parked');
      await new Promise(() => {});
    });
    expect(await breakAtFirst(front.produce(deaf), journal)).toBe(1);
    expect(await front.identity()).not.toBe(identity);
    await app.stop();
    expect(front.$stats()).toMatchObject({ failed: 0, running: 0 });
  });
});
