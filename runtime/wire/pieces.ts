const PIECE = 1024;

/**
 * A long list, kept in short arrays. V8 moves a long array to the old heap at its first collection,
 * and all that is then put in it survives until a full one, however soon the value is dropped.
 */
export class Pieces {
  length = 0;
  private last: unknown[] = [];
  private readonly pieces = [this.last];

  /** Returns the item's index. */
  add(item: unknown): number {
    const at = this.length % PIECE;
    if (at === 0 && this.length > 0) this.pieces.push((this.last = this.last.slice()));
    this.last[at] = item;
    return this.length++;
  }

  get(index: number): unknown {
    return this.pieces[Math.floor(index / PIECE)]?.[index % PIECE];
  }

  set<T>(index: number, item: T): T {
    return (this.pieces[Math.floor(index / PIECE)]![index % PIECE] = item);
  }

  join(): unknown[] {
    this.last.length = ((this.length - 1) % PIECE) + 1;
    return ([] as unknown[]).concat(...this.pieces);
  }
}
