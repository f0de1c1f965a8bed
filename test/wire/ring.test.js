import { MessageChannel } from 'node:worker_threads';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Doorbell } from '../../runtime/wire/doorbell.js';
import { allocateRing, RingReader, RingWriter } from '../../runtime/wire/ring.js';

const UNPOSTABLE = { items: [() => {}], moved: [] };

const steps = fc.array(
  fc.record({
    // The longest go by the port.
    words: fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 20_000, max: 36_000 })),
    ending: fc.constantFrom('closed', 'closed', 'mailed', 'refused', 'abandoned'),
    isRead: fc.boolean(),
  }),
  { minLength: 40, maxLength: 80 },
);

/** Returns the frames that were written whole, and those that the reader saw. */
function play(cursor, script) {
  const memory = allocateRing(cursor);
  const { port1, port2 } = new MessageChannel();
  const [writer, reader] = [new RingWriter(memory, port1), new RingReader(memory, port2)];
  const [written, seen] = [[], []];
  const read = () => {
    writer.flush();
    reader.poll();
    while (seen.length <= script.length && reader.next()) {
      const frame = reader.chunk.words.subarray(reader.at >> 2);
      seen.push([frame[0], frame[script[frame[0]]?.words - 1], reader.items]);
    }
  };
  script.forEach(({ words, ending, isRead }, id) => {
    let at = writer.open(words * 4);
    if (at < 0) at = (read(), writer.open(words * 4));
    expect(at).toBeGreaterThanOrEqual(0);
    writer.chunk.words.fill(id, at >> 2, (at >> 2) + words);
    if (ending === 'refused') {
      expect(() => writer.close(UNPOSTABLE)).toThrow(/could not be cloned/);
    } else if (ending !== 'abandoned') {
      const items = ending === 'mailed' ? [id] : undefined;
      writer.close(items && { items, moved: [] });
      written.push([id, id, items]);
    }
    if (isRead) read();
  });
  read();
  port1.close();
  return { written, seen };
}

test.each([0, 2 ** 31 - 8, 2 ** 31 - 300_000, -8, -300_000])(
  'a ring that starts at %d delivers the frames that were closed, and nothing else',
  (cursor) => {
    const property = fc.property(steps, (script) => {
      const { written, seen } = play(cursor, script);
      expect(seen).toEqual(written);
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  },
);

test.each([2 ** 31 - 8, -8])('a ring that starts at %d fills up as one from 0 does', (cursor) => {
  const framesThatFit = (start) => {
    const writer = new RingWriter(allocateRing(start), undefined);
    let count = 0;
    for (; count < 1e6 && writer.open(4) >= 0; count++) writer.close(undefined);
    return count;
  };
  expect([framesThatFit(0), framesThatFit(cursor)]).toEqual([65_536, 65_536]);
});

test.each([2 ** 31 - 2, -2])('a doorbell rings as its counter wraps from %d', async (start) => {
  const cells = new Int32Array(new SharedArrayBuffer(8));
  cells[0] = start;
  const [sleeper, ringer] = [new Doorbell(cells), new Doorbell(cells)];
  for (let i = 0; i < 4; i++) {
    await new Promise((resolve) => {
      sleeper.listen(resolve);
      ringer.ring();
    });
  }
  expect(cells[0]).toBe((start + 4) | 0);
});

test('a doorbell leaves a listener that dozes alone, but only for news that can wait', async () => {
  const cells = new Int32Array(new SharedArrayBuffer(8));
  const [sleeper, ringer] = [new Doorbell(cells), new Doorbell(cells)];
  await new Promise((resolve) => {
    sleeper.listen(resolve, true);
    ringer.ring(true);
    expect(cells[0]).toBe(0);
    ringer.ring();
  });
  await new Promise((resolve) => {
    sleeper.listen(resolve);
    ringer.ring(true);
  });
  expect(cells[0]).toBe(2);
});
