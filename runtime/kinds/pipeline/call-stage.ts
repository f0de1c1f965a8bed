import type { Piece } from './item.js';
import { cancelCalls, senderFor } from './stage-calls.js';
import { Stage } from './stage.js';

/** A method that gives one result, or a batcher that is reached through the engine. */
export class CallStage extends Stage {
  private readonly sender = senderFor(this.parts.child, this.pool);

  protected call(piece: Piece): void {
    this.sender.call(this.parts.method, [piece.value]).then(
      (result) => {
        this.passOn(piece.item, result);
        this.succeed(piece);
      },
      (error: unknown) => this.fail(piece, error),
    );
  }

  protected cancel(reason: Error): void {
    cancelCalls(this.sender, this.pool, reason);
  }
}
