import type { Batcher } from '../../kinds/batcher/batcher.js';
import type { BatcherSettings } from '../../kinds/batcher/types.js';
import type { Runner, Task } from './runner.js';

/** Each item is a job of its own, and stays locked in the engine until its batch has ended. */
export class BatchRunner implements Runner {
  /** The batches that can run, and one that fills meanwhile. */
  readonly room: number;

  constructor(private readonly batcher: Batcher) {
    const { limit, concurrency } = batcher.pool.settings as BatcherSettings;
    this.room = limit * (concurrency + 1);
  }

  run(task: Task): void {
    const { batcher } = this;
    const [item] = task.readArgs();
    const call = { ...task.callSettings(), key: task.terms.key, force: true };
    batcher.pool
      .asAcceptedWork(() => batcher.push(item, call, false, false))
      .then(
        (result) => task.succeed(result),
        (error: unknown) => task.fail(error),
      );
    // With many keys no batch is full, and yet no more items can be taken.
    if (batcher.size >= this.room || task.isSuspect) this.windDown();
  }

  windDown(): void {
    void this.batcher.flush();
  }
}
