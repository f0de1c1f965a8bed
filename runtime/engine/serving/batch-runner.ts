import type { Batcher } from '../../kinds/batcher/batcher.js';
import type { BatcherSettings } from '../../kinds/batcher/types.js';
import { tracesJobs } from '../../pool/channels.js';
import { continueTrace } from '../../tracing/trace-context.js';
import type { Runner, Task } from './runner.js';

const REVIEW_EVERY_MS = 100;

/** Each item stays locked in the engine until its batch has ended. */
export class BatchRunner implements Runner {
  /** The batches that can run, and one that fills meanwhile. */
  readonly room: number;
  /** How many items the batcher has. */
  private pushed = 0;
  /** What a pack brings beyond the room. It stays outside the batcher, so that it can be handed back. */
  private readonly surplus: Task[] = [];
  /** Since the last review. */
  private ended = 0;
  private review: NodeJS.Timeout | undefined;

  constructor(private readonly batcher: Batcher) {
    const { limit, concurrency } = batcher.pool.settings as BatcherSettings;
    this.room = limit * (concurrency + 1);
  }

  run(task: Task): void {
    if (this.pushed < this.room) return this.push(task);
    this.surplus.push(task);
    if (this.review) return;
    this.ended = 0;
    this.review = setInterval(() => this.handBackBeyond(this.ended), REVIEW_EVERY_MS).unref();
  }

  windDown(): void {
    this.handBackBeyond(0);
    void this.batcher.flush();
  }

  private push(task: Task): void {
    const { batcher } = this;
    const [item] = task.readArgs();
    const call = { ...task.callSettings(), key: task.terms.key, force: true };
    batcher.pool
      .asAcceptedWork(() => batcher.push(item, call, false, false))
      .then(
        (result) => this.finish(() => task.succeed(result)),
        (error: unknown) => this.finish(() => task.fail(error)),
      );
    this.pushed++;
    // With many keys no batch is full, and yet no more items can be taken.
    if (batcher.size >= this.room || task.isSuspect) void batcher.flush();
  }

  private finish(end: () => void): void {
    this.pushed--;
    this.ended++;
    while (this.pushed < this.room && this.surplus.length > 0) {
      const task = this.surplus.shift()!;
      try {
        continueTrace(tracesJobs ? (task.terms.trace ?? {}) : undefined, () => this.push(task));
      } catch (error) {
        task.fail(error);
      }
    }
    end();
  }

  /** As many stay as will have had their turn by the next review. */
  private handBackBeyond(count: number): void {
    this.ended = 0;
    for (const task of this.surplus.splice(count)) task.handBack();
    if (this.surplus.length > 0) return;
    clearInterval(this.review);
    this.review = undefined;
  }
}
