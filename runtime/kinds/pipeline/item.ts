import type { Link } from '../../base/chain.js';
import type { CallSpan } from '../../tracing/spans.js';

/** What `read` has yielded, from then until its hook has ended. */
export class Item implements Link<Item> {
  /** How many of the values that came of it are still in a stage. At 0, its hook is due. */
  open = 1;
  /** The first, and the stage where it was. */
  failure: { readonly error: unknown; readonly stage: string } | undefined = undefined;
  key: string | undefined = undefined;
  span: CallSpan | undefined = undefined;
  /** Set on the items whose times are measured. */
  times: { readonly read: number; ended: number } | undefined = undefined;
  previous: Item | undefined = undefined;
  next: Item | undefined = undefined;

  constructor(
    readonly value: unknown,
    readonly number: number,
  ) {}
}

/** An item, or something that came of it, at one stage. */
export interface Piece {
  readonly item: Item;
  readonly value: unknown;
  next: Piece | undefined;
}

export class PieceQueue {
  first: Piece | undefined = undefined;
  private last: Piece | undefined = undefined;

  push(piece: Piece): void {
    if (this.last === undefined) this.first = piece;
    else this.last.next = piece;
    this.last = piece;
  }

  shift(): Piece | undefined {
    const piece = this.first;
    if (piece === undefined) return undefined;
    this.first = piece.next;
    if (this.first === undefined) this.last = undefined;
    piece.next = undefined;
    return piece;
  }
}
