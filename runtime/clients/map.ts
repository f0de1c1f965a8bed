import { PoolgenError } from '../base/errors.js';
import { Latch } from '../base/latch.js';
import type { Window } from './sender.js';
import type { MapOptions, Source } from './types.js';

/** While the caller waits for a slow item, this many windows of later results may pile up. */
const ORDERED_SLACK = 16;

type Outcome = { failed: boolean; value: unknown };

/**
 * Maps a source with a bounded number of calls under way. It starts with few, and widens only
 * while its consumer has to wait.
 */
export async function* mapSource<T>(
  source: Source<T>,
  call: (item: T) => Promise<unknown>,
  window: () => Window,
  { ordered = true }: MapOptions = {},
): AsyncGenerator<unknown, void> {
  const items = iteratorOf(source);
  const outcomes = new Map<number, Outcome>();
  const progress = new Latch();
  let pulled = 0;
  let finished = 0;
  let delivered = 0;
  let width = 0;
  /** Quick jobs are topped up several at a time, or each would have to wake a worker. */
  let lowWater = 0;
  let state: 'open' | 'pulling' | 'ended' = 'open';
  let sourceFailure: Outcome | undefined;
  let isWaiting = false;
  let hasFailed = false;

  const record = (position: number, failed: boolean, value: unknown): void => {
    outcomes.set(ordered ? position : finished, { failed, value });
    finished++;
    hasFailed ||= failed;
    progress.open();
  };
  const take = (step: IteratorResult<T>): void => {
    state = step.done ? 'ended' : 'open';
    if (step.done) return;
    const position = pulled++;
    call(step.value).then(
      (value) => record(position, false, value),
      (error: unknown) => record(position, true, error),
    );
  };
  const failSource = (error: unknown): void => {
    state = 'ended';
    sourceFailure = { failed: true, value: error };
  };
  const pull = (): void => {
    // Nothing after a failure will be delivered.
    if (hasFailed) return;
    const room = isWaiting ? width * ORDERED_SLACK : width;
    while (state === 'open' && pulled - finished < width && pulled - delivered < room) {
      try {
        const step = items.next();
        if (!('then' in step)) {
          take(step);
          continue;
        }
        state = 'pulling';
        void step
          .then((later) => state === 'pulling' && take(later))
          .catch(failSource)
          .then(() => {
            pull();
            if (state === 'ended') progress.open();
          });
      } catch (error) {
        failSource(error);
      }
    }
  };

  try {
    for (;;) {
      const outcome = outcomes.get(delivered);
      isWaiting = outcome === undefined;
      if (outcome === undefined) {
        const { least, most } = window();
        width = Math.min(Math.max(width * 2, least), most);
        lowWater = (width + least) / 2;
        pull();
        if ((state as string) === 'ended' && delivered === pulled) break;
        await progress.wait();
        continue;
      }
      outcomes.delete(delivered++);
      if (outcome.failed) throw outcome.value;
      if (pulled - delivered < lowWater) pull();
      yield outcome.value;
    }
    if (sourceFailure) throw sourceFailure.value;
  } finally {
    const was = state as string;
    state = 'ended';
    // A source that is stuck in `next` would hold up its own `return`, and the caller with it.
    if (was === 'pulling') void Promise.resolve(items.return?.()).catch(() => {});
    else if (was === 'open') await items.return?.();
  }
}

function iteratorOf<T>(source: Source<T>): Iterator<T> | AsyncIterator<T> {
  const iterable = Object(source) as Partial<Iterable<T> & AsyncIterable<T>>;
  const iterator = iterable[Symbol.asyncIterator]?.() ?? iterable[Symbol.iterator]?.();
  if (iterator) return iterator;
  throw new PoolgenError('POOLGEN_BAD_CONFIG', 'A map needs an iterable or an async iterable');
}
