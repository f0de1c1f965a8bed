export class OutOfStock extends Error {
  override name = 'OutOfStock';

  constructor(readonly item: string) {
    super(`No ${item} left`, { cause: new RangeError('empty shelf') });
  }
}
