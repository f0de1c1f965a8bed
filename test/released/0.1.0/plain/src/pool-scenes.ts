// What a pool does in any isolation.
import { isDeepStrictEqual } from 'node:util';
import { PoolgenError, transfer } from 'poolgen';
import { OutOfStock } from './errors.js';
import type { ThreadsClient } from './generated/pools/index.js';
import { Urgency, type Order, type Tree } from './shapes.js';

export const codeOf = (error: unknown): unknown =>
  error instanceof PoolgenError ? error.code : error;

async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

export async function calls(pool: ThreadsClient) {
  const many = await Promise.all(Array.from({ length: 2000 }, (_, n) => pool.add(n, 1)));
  await pool.$cast.add(1);
  await pool.$idle();
  return {
    sums: [await pool.add(1), await pool.add(1, 2), await pool.add(1, 2, 3, 4)],
    many: many.reduce((sum, each) => sum + each),
    mapped: await collect(pool.$map.double([{ value: 4, children: [] }], { ordered: true })),
    all: await pool.$all.add(2, 2),
  };
}

export async function values(pool: ThreadsClient) {
  const order: Order = {
    id: 2n ** 70n,
    placed: new Date(86_400_000),
    paid: false,
    urgency: Urgency.High,
    reference: 'naïve 日本',
    prices: [1.5, -0, 3],
    lines: new Map([['tea', 2]]),
    tags: new Set(['gift']),
    extras: { wrap: ['red', 'blue'] },
    receipt: Buffer.from('paper'),
    weights: new Float64Array([0.25]),
    raw: new Uint8Array([1, 2]).buffer,
    anything: [/a+/g, null, new Map([[1, undefined]])],
  };
  const cycle: { self?: unknown } = {};
  cycle.self = cycle;
  const echoed = await pool.echo(cycle);
  const large = Buffer.alloc(3_000_000, 'large');
  const mistyped = { kind: 'box', sides: [1, 2], colour: 'red' } as never;
  const tree: Tree = { value: 1, children: [{ value: 2, children: [{ value: 3, children: [] }] }] };
  return {
    order: isDeepStrictEqual(await pool.pay(order), { ...order, paid: true }),
    tree: await pool.double(tree),
    figures: [await pool.enclose({ kind: 'circle', radius: 2 }), await pool.enclose(null)],
    mistyped: await pool.enclose(mistyped),
    cycle: echoed.self === echoed,
    large: large.equals(await pool.echo(large)),
    moved: [...(await pool.invert(transfer(new Uint8Array([0, 55]))))],
  };
}

export async function failures(pool: ThreadsClient) {
  const error: unknown = await pool.take('tea').catch((thrown: unknown) => thrown);
  const progress: unknown[] = [];
  const giveUp = new AbortController();
  const abandoned = pool.$with({ signal: giveUp.signal, onProgress: () => giveUp.abort('enough') });
  return {
    listed: error instanceof OutOfStock && [error.message, error.item, String(error.cause)],
    attempts: await pool.$with({ onProgress: (step) => progress.push(step) }).persist(),
    progress,
    mended: await pool.mend('broken'),
    aborted: await abandoned.untilAborted().catch(codeOf),
    timedOut: await pool.$with({ timeout: 10 }).untilAborted().catch(codeOf),
  };
}

export async function streams(pool: ThreadsClient) {
  const firstOfEndless = [];
  for await (const square of pool.squares(Infinity)) {
    if (firstOfEndless.push(square) === 3) break;
  }
  const long = await collect(pool.squares(100));
  return { firstOfEndless, long: [long.length, long.at(-1)] };
}

export async function leases(pool: ThreadsClient) {
  const used = await pool.$use(async (one) => [await one.accumulate(5), await one.accumulate(-5)]);
  await using lease = await pool.$checkout();
  const [held, other] = [await lease.whereabouts(), await pool.whereabouts()];
  return { used, exclusive: held.index !== other.index };
}
