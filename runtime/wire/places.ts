/** Up to this many objects, searching a list is quicker than keeping a Map. */
const FEW_OBJECTS = 32;

/** Numbers the objects of one value, in the order of meeting. */
export class Places {
  private readonly objects: object[] = [];
  private places: Map<object, number> | undefined = undefined;

  /** Where the object was first met, or -1 when that is now. */
  meet(value: object): number {
    const { objects, places } = this;
    const place = places ? (places.get(value) ?? -1) : objects.indexOf(value);
    if (place >= 0) return place;
    if (places) places.set(value, places.size);
    else if (objects.push(value) > FEW_OBJECTS)
      this.places = new Map(objects.map((o, i) => [o, i]));
    return -1;
  }
}
