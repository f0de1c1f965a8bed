import { checkCall } from '../../options/call.js';
import { splitPath, valueAt } from '../../pool/keys.js';
import type { Batcher } from '../batcher/batcher.js';
import type { Item as Push } from '../batcher/item.js';
import type { BatcherSettings } from '../batcher/types.js';
import type { Piece } from './item.js';
import { Stage, type Line } from './stage.js';

/** A batcher in this process. */
export class BatchStage extends Stage {
  private readonly batcher = this.parts.child.service as Batcher;
  private readonly settings = this.pool.settings as BatcherSettings;
  private readonly keyPath = splitPath(this.settings.key ?? '');
  private readonly controller = new AbortController();
  private readonly options = checkCall(
    this.parts.child.definition,
    { force: true, signal: this.controller.signal },
    undefined,
  );

  /** It has values, and all of them wait for a batch to fill. */
  get isWaiting(): boolean {
    return this.calls > 0 && this.batcher.size >= this.calls;
  }

  get isFull(): boolean {
    return this.calls >= this.width;
  }

  flush(): void {
    if (this.calls > 0 && this.batcher.size > 0) void this.batcher.flush();
  }

  protected override get width(): number {
    return this.queueMax || this.settings.limit;
  }

  /** One batch keeps its order through retries, so a key's values may share it. */
  protected override mayGo({ value }: Piece, line: Line): boolean {
    if (line.calls === 0) return true;
    const latest = line.latest as Push | undefined;
    const { keyPath, settings } = this;
    if (latest?.batch?.isOpen !== true || settings.reverse) return false;
    if (keyPath.length === 0 || settings.distinct) return true;
    return valueAt(value, keyPath) === valueAt(latest.value, keyPath);
  }

  protected cancel(reason: Error): void {
    this.controller.abort(reason);
  }

  protected call(piece: Piece, line: Line | undefined): void {
    const note = line && ((push: Push): unknown => (line.latest = push));
    this.batcher.push(piece.value, this.options, false, false, note).then(
      () => this.succeed(piece),
      (error: unknown) => this.fail(piece, error),
    );
  }
}
