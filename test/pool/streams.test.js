// Async generator methods, and `$map`.
import { describe, expect, it } from 'vitest';
import { codeOf, collect, failureOf, ISOLATIONS, KILLABLE, openLab, range } from './lab.js';

/** Reads to the end, and returns the items and then the code of the failure. */
async function readUntilFailure(stream) {
  const seen = [];
  const read = async () => {
    for await (const item of stream) seen.push(item);
  };
  const code = await codeOf(read());
  return [...seen, code];
}

function countingSource() {
  const source = { pulled: 0, isClosed: false };
  source[Symbol.asyncIterator] = async function* () {
    try {
      for (;;) yield source.pulled++;
    } finally {
      source.isClosed = true;
    }
  };
  return source;
}

describe.each(ISOLATIONS)('%s', (isolation) => {
  it('streams every item in order', async () => {
    const { lab } = openLab(isolation);
    expect(await collect(lab.countTo(1000))).toEqual(range(1000).map((n) => n + 1));
    expect(await collect(lab.countTo(0))).toEqual([]);
  });

  it('holds the producer back for a slow reader, and break stops it', async () => {
    const { lab, journal } = openLab(isolation, { concurrency: 2 });
    for await (const item of lab.countTo(Infinity)) {
      await lab.nap(5);
      if (item === 3) break;
    }
    await lab.$idle();
    expect(journal.lines).toEqual(['init 0', 'made 16']);
    expect(lab.$stats()).toMatchObject({ failed: 0, running: 0 });
  });

  it('still times out a producer that is stuck when its reader has left', async () => {
    const { lab } = openLab(isolation, { grace: 0 });
    await collect(lab.countTo(1));
    const stream = lab.$with({ timeout: 200 }).countTo(1, 'hold');
    await stream.next().catch(() => {});
    await stream.return();
    expect(await lab.add(1, 2)).toBe(3);
  });

  it('delivers the items before a failure, and repeats none by a retry', async () => {
    const { lab } = openLab(isolation, { retry: { attempts: 3 } });
    expect(await readUntilFailure(lab.countTo(2, 'throw'))).toEqual([1, 2, 'E_LAB']);
    expect(lab.$stats().retried).toBe(0);
    expect(await readUntilFailure(lab.countTo(0, 'throw'))).toEqual(['E_LAB']);
    expect(lab.$stats().retried).toBe(2);
  });

  it('ends a stream at its abort', async () => {
    const { lab } = openLab(isolation);
    const controller = new AbortController();
    const stream = lab.$with({ signal: controller.signal }).countTo(Infinity);
    await stream.next();
    controller.abort('enough');
    expect(await failureOf(stream.next())).toBe('enough');
    await lab.$idle();
  });

  it('maps iterables of arguments and of tuples, in order or as they finish', async () => {
    const { lab, journal } = openLab(isolation, { size: 2 });
    expect(await collect(lab.$map.double(range(500)))).toEqual(range(500).map((n) => 2 * n));
    expect(await collect(lab.$map.add(new Map([[1, 2]])))).toEqual([3]);
    expect(await collect(lab.$map.double([]))).toEqual([]);
    expect(await collect(lab.$map.nap([20, 1]))).toEqual([20, 1]);

    await lab.$all.whoami();
    const unordered = lab.$map.act([['slow', 'hold'], ['quick']], { ordered: false });
    const first = await unordered.next();
    journal.open('slow');
    expect(await collect(unordered)).toEqual([1 - first.value]);
  });

  it('pulls from an endless source only on demand, and closes it at a break', async () => {
    const { lab } = openLab(isolation);
    const source = countingSource();
    for await (const doubled of lab.$map.double(source)) {
      await lab.$idle();
      if (doubled === 40) break;
    }
    expect(source.pulled).toBeLessThan(40);
    await expect.poll(() => source.isClosed).toBe(true);
  });

  it("ends a map with its job's or its source's failure, after the earlier results", async () => {
    const { lab } = openLab(isolation);
    const failing = [['a'], ['b', 'throw'], ['c']];
    expect(await readUntilFailure(lab.$map.act(failing))).toEqual([0, 'E_LAB']);
    async function* source() {
      yield 1;
      throw Object.assign(new Error(), { code: 'E_SOURCE' });
    }
    expect(await readUntilFailure(lab.$map.double(source()))).toEqual([2, 'E_SOURCE']);
    expect(await readUntilFailure(lab.$map.double(5))).toEqual(['POOLGEN_BAD_CONFIG']);
    expect(await readUntilFailure(lab.$map.add([5]))).toEqual(['POOLGEN_BAD_CONFIG']);
  });

  it('maps within a queue that would reject', async () => {
    const { lab } = openLab(isolation, { queue: { max: 0 } });
    expect(await collect(lab.$map.double(range(200)))).toHaveLength(200);
  });
});

it.each(KILLABLE)('ends a stream whose %s dies, after the items that it had sent', async (kind) => {
  const { lab } = openLab(kind);
  expect(await readUntilFailure(lab.countTo(2, 'exit'))).toEqual([1, 2, 'POOLGEN_WORKER_CRASHED']);
});
