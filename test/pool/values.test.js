// What a client delivers. The encodings themselves are tested in test/wire.
import { PoolgenError, transfer } from 'poolgen';
import { describe, expect, it } from 'vitest';
import { isFullForm } from '../support/form.js';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { codeOf, failureOf, EVERY_ISOLATION, openLab, range } from './lab.js';

const declared = await loadFixture('lab-yaml');

describe.each(EVERY_ISOLATION)('%s', (isolation) => {
  it('delivers values as structuredClone would, and a Buffer as a Buffer', async () => {
    const { lab } = openLab(isolation);
    const values = [
      ...[undefined, null, NaN, -0, 2n ** 70n, 'żółć 🐘 \ud800', new Date(5), /a/gi],
      ...[new Map([[1, { a: [undefined] }]]), new Set(['x']), new Float64Array([0.5])],
    ];
    for (const value of [...values, values]) {
      expect(await lab.echo(value)).toStrictEqual(structuredClone(value));
    }
    expect(await lab.echo({ data: Buffer.from('hi') })).toStrictEqual({ data: Buffer.from('hi') });
  });

  it.runIf(isFullForm || isolation === 'thread')(
    'keeps the snapshots of large buffers apart, though their memory is used again',
    // It copies over 300 MB.
    { timeout: 240_000 },
    async () => {
      const { lab } = openLab(isolation, { size: 2 });
      const bytes = Buffer.alloc(3_000_000);
      const isFilledWith = (copy, fill) => copy.equals(Buffer.alloc(bytes.length, fill));
      // More than the shared blocks hold, so that the later ones get memory of their own.
      const echoAll = (from) => Promise.all(range(24).map((n) => lab.echo(bytes.fill(from + n))));

      const first = await echoAll(0);
      const everywhere = lab.$all.echo(bytes.fill(200));
      const second = await echoAll(100);
      expect(first.map((copy, n) => isFilledWith(copy, n))).not.toContain(false);
      expect(second.map((copy, n) => isFilledWith(copy, 100 + n))).not.toContain(false);
      expect((await everywhere).map(({ value }) => isFilledWith(value, 200))).toEqual([true, true]);
    },
  );

  it('keeps the snapshot of a waiting call, while others use the same memory again', async () => {
    const { lab } = openLab(isolation, { size: 2 });
    const bytes = Buffer.alloc(10_000);
    const everywhere = lab.$all.echo(bytes.fill(200));
    const delayed = lab.$with({ delay: 50 }).echo(Buffer.alloc(20_000, 201));
    const echoInTurn = async (lane) => {
      for (let n = lane; n < 200; n += 8) {
        expect((await lab.echo(bytes.fill(n))).equals(Buffer.alloc(bytes.length, n))).toBe(true);
      }
    };
    await Promise.all(range(8).map(echoInTurn));
    expect((await delayed).equals(Buffer.alloc(20_000, 201))).toBe(true);
    expect((await everywhere).map(({ value }) => value.equals(bytes.fill(200)))).toEqual([
      true,
      true,
    ]);
  });

  it('delivers large values whole and in order with small ones', async () => {
    const { lab } = openLab(isolation);
    const sizes = [1, 60_000, 70_000, 3, 200_000, 5_000_000, 2];
    const values = sizes.flatMap((size) => [Buffer.alloc(size, size), 'é'.repeat(size)]);
    values.push(range(100_000));
    const echoes = await Promise.all(values.map((value) => lab.echo(value)));
    const same = (echo, i) => Buffer.from(echo).equals(Buffer.from(values[i]));
    expect(echoes.map(same)).toEqual(values.map(() => true));
  });

  it('delivers a value that does not match its type', async () => {
    const { lab } = openLab(isolation);
    const order = { lines: [{ price: null, extra: true }] };
    order.self = order;
    const arrived = await lab.total(order);
    expect(arrived).toEqual(order);
    expect(arrived.self).toBe(arrived);
    expect(await lab.add('a', 'b')).toBe('ab');
  });

  it('takes its snapshot at the call', async () => {
    const { lab, occupy } = openLab(isolation);
    const busy = await occupy(lab);
    const value = { list: [1], bytes: Buffer.alloc(100_000, 1) };
    const call = lab.echo(value);
    value.list.push(2);
    value.bytes.fill(2);
    await busy.release();
    const { list, bytes } = await call;
    expect([list, bytes[99_999]]).toEqual([[1], 1]);
  });

  it('moves transferred buffers in both directions', async () => {
    const { lab } = openLab(isolation);
    const bytes = new Uint8Array(1000).fill(7);
    const call = lab.giveBack(transfer(bytes));
    expect(bytes.length).toBe(0);
    expect(await call).toEqual(new Uint8Array(1000).fill(7));
    expect(await lab.stashed()).toBe(0);
  });

  it('still has transferred buffers for a retry', async () => {
    const { lab } = openLab(isolation, { retry: { attempts: 3 } });
    const thrown = await failureOf(lab.raise(transfer(new Uint8Array([1, 2]))));
    expect([thrown, lab.$stats().retried]).toEqual([new Uint8Array([1, 2]), 2]);
  });

  it('rejects only the call whose argument or result cannot be sent, with no retry', async () => {
    const { lab, journal } = openLab(isolation, { retry: { attempts: 3 } });
    const calls = [failureOf(lab.echo({ f() {} })), failureOf(lab.unsendable()), lab.add(1, 2)];
    const [argument, result, sum] = await Promise.all(calls);
    expect(argument).toBeInstanceOf(PoolgenError);
    expect(result).toBeInstanceOf(PoolgenError);
    expect([argument.code, result.code]).toEqual(Array(2).fill('POOLGEN_NOT_SENDABLE'));
    expect(argument.message).toContain('lab.echo');
    expect(result.message).toMatch(/lab\.unsendable.*nested/);
    expect([sum, journal.lines]).toEqual([3, ['init 0', 'unsendable']]);
  });

  it('refuses a value over its limit', async () => {
    const { lab } = openLab(isolation, { limits: { maxBytes: 1000 } });
    expect(await codeOf(lab.echo('x'.repeat(2000)))).toBe('POOLGEN_TOO_LARGE');
    const half = 'x'.repeat(400);
    expect(await lab.add(half, '')).toBe(half);
  });

  it('rejects with whatever was thrown', async () => {
    const { lab } = openLab(isolation);
    for (const thrown of ['text', undefined, null, { status: 404 }]) {
      expect(await failureOf(lab.raise(thrown))).toEqual(thrown);
    }
    expect(await failureOf(lab.act('a', 'throw'))).toBeInstanceOf(RangeError);
  });

  it("keeps an error's class, data, cause and cycle, and points its stack at TypeScript", async () => {
    const { QuotaError } = await declared.load('errors.js');
    const error = await failureOf(testApp(declared, { isolation }).clients.plain.overdraw());
    expect(error).toBeInstanceOf(QuotaError);
    expect(error).toMatchObject({ name: 'QuotaError', message: 'over quota', code: 'E_QUOTA' });
    expect(error.cause).toBeInstanceOf(TypeError);
    expect(error.details.limit).toBe(5n);
    expect(error.details.self).toBe(error);
    // Inline, the test runner formats the stack.
    if (isolation !== 'inline') expect(error.stack).toMatch(/overdraw .*src.plain\.ts:\d+/);
  });
});

it('gives references to a worker that is declared inline', async () => {
  const value = { act() {} };
  expect(await testApp(declared).clients.near.echo(value)).toBe(value);
});

it('rejects a result that is too deep for this thread to read', async () => {
  const { lab } = openLab('thread', { limits: { maxDepth: 1e6 } });
  const outcomes = [];
  for (let depth = 1000; depth < 40_000; depth *= 1.5) {
    outcomes.push(
      await lab.nest(depth).then(
        () => 'read',
        (error) => error.code,
      ),
    );
  }
  expect(new Set(outcomes)).toEqual(new Set(['read', 'POOLGEN_TOO_LARGE']));
});
