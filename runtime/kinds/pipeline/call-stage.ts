import type { LocalSender } from '../../clients/local-sender.js';
import type { Sender } from '../../clients/sender.js';
import { SENDER, type View } from '../../clients/view.js';
import type { Pool } from '../../pool/pool.js';
import type { Piece } from './item.js';
import { Stage, type StageParts } from './stage.js';

/** A method that gives one result, or a batcher that is reached through the engine. */
export class CallStage extends Stage {
  private readonly sender = senderFor(this.parts, this.pool);

  protected call(piece: Piece): void {
    this.sender.call(this.parts.method, [piece.value]).then(
      (result) => {
        this.passOn(piece.item, result);
        this.succeed(piece);
      },
      (error: unknown) => this.fail(piece, error),
    );
  }
}

/** That of the client which users have, with the options of a stage's calls. */
export function senderFor({ child, signal }: StageParts, { settings, supervisor }: Pool): Sender {
  const declared = (child.client as View)[SENDER];
  // A call with a signal would travel in no pack.
  if (settings.distributed) return declared.with({ force: true });
  const sender = declared.with({ force: true, signal });
  if (settings.mode !== 'next-available') return sender;
  // That mode refuses a call when other callers have the workers, unless the call names one.
  const [group] = supervisor.groups();
  return (sender as LocalSender).pinnedTo(() => group!.slots[group!.leastBusy()] ?? group!);
}
