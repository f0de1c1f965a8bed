import { Pool } from 'poolgen';
import { OutOfStock } from './errors.js';
import { callbacks, chores, prices, rooms, threads, upkeep } from './generated/pools/index.js';

/** A worker that calls out: to the app's thread, and through each kind of client. */
@Pool({ name: 'clerk', size: 1, callbacks: { announce: './outside.ts#announce' } })
export class Clerk {
  announce(text: string): Promise<number> {
    return callbacks.clerk.announce(text);
  }

  async errands(): Promise<Record<string, unknown>> {
    const squares = [];
    for await (const square of threads.squares(3)) squares.push(square);
    const sums = [];
    for await (const sum of threads.$map.accumulate([0], { ordered: true })) sums.push(typeof sum);
    const progress: unknown[] = [];
    const giveUp = new AbortController();
    const abandoned = threads.$with({
      signal: giveUp.signal,
      onProgress: () => giveUp.abort('enough'),
    });
    const room = await rooms.start('errands', { title: 'Back office:' });
    await threads.$cast.add(0);
    return {
      squares,
      sums,
      sum: await threads.$with({ priority: 'high' }).add(1, 2),
      attempts: await threads.$with({ onProgress: (step) => progress.push(step) }).persist(),
      progress,
      aborted: await abandoned.untilAborted().catch((reason: unknown) => reason),
      all: await threads.$all.add(1),
      pinned: (await threads.$worker(1).whereabouts()).index,
      leased: await threads.$use(
        async (one) => (await one.accumulate(5)) - (await one.accumulate(-5)),
      ),
      size: threads.$stats().size,
      listedError: await threads.take('ink').catch((error) => error instanceof OutOfStock),
      batch: await Promise.all(['a', 'b', 'c'].map((item) => prices.push(item))),
      room: [await room.say('hi'), rooms.count('errands')],
      scheduler: await upkeep.prune(),
      tasker: await chores.run(() => 'swept'),
    };
  }
}
