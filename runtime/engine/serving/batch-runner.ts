import type { Batcher } from '../../kinds/batcher/batcher.js';
import type { BatcherSettings } from '../../kinds/batcher/types.js';
import type { Claim } from './claim.js';
import type { Runner } from './runner.js';

/** Each item is a job of its own, and stays locked in the engine until its batch has ended. */
export class BatchRunner implements Runner {
  /** The batches that can run, and one that fills meanwhile. */
  readonly room: number;

  constructor(private readonly batcher: Batcher) {
    const { limit, concurrency } = batcher.pool.settings as BatcherSettings;
    this.room = limit * (concurrency + 1);
  }

  run(claim: Claim): void {
    const { batcher } = this;
    const [item] = claim.readArgs();
    const call = { ...claim.callSettings(), key: claim.terms.key, force: true };
    batcher.pool
      .asAcceptedWork(() => batcher.push(item, call, false, false))
      .then(
        (result) => claim.succeed(result),
        (error: unknown) => claim.fail(error),
      );
    // With many keys no batch is full, and yet no more items can be taken.
    if (batcher.size >= this.room) this.windDown();
  }

  windDown(): void {
    void this.batcher.flush();
  }
}
