/** Up to this many objects, searching a list is quicker than keeping a table. */
const FEW_OBJECTS = 32;
/** A WeakMap costs half of what a Map does, but crawls once it holds millions. */
const MOST_WEAK = 2 ** 19;

/** Numbers the objects of one value, in the order of meeting. */
export class Places {
  private count = 0;
  private readonly first: object[] = [];
  private next: WeakMap<object, number> | undefined = undefined;
  private rest: Map<object, number> | undefined = undefined;

  /** Where the object was first met, or -1 when that is now. */
  meet(value: object): number {
    const { first, next } = this;
    const place = next ? (next.get(value) ?? this.rest?.get(value) ?? -1) : first.indexOf(value);
    if (place >= 0) return place;
    if (next) (this.count < MOST_WEAK ? next : (this.rest ??= new Map())).set(value, this.count);
    else if (first.push(value) > FEW_OBJECTS) this.next = new WeakMap(first.map((o, i) => [o, i]));
    this.count++;
    return -1;
  }
}
