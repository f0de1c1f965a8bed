/** Past this many keys, an object is a dictionary. */
export const MOST_KEYS = 128;
/** Bounds what a value full of dictionaries costs. */
const MOST_LISTS = 16_384;

/** A sequence of keys, as a node in the tree of all that one value's objects have. */
export class KeyList {
  /** Whether an object has had just these keys. */
  isMet = false;
  /** Its place among the lists that have been written, if it is one. */
  place = -1;
  /** The longer list that was asked for last, which is mostly the one that is asked for next. */
  recent: KeyList | undefined = undefined;
  longer: Map<string, KeyList> | undefined = undefined;

  constructor(readonly lastKey: string) {}
}

/** Finds the objects of one value that have the same keys in the same order. */
export class KeyLists {
  written = 0;
  private size = 0;
  private readonly empty = new KeyList('');

  /** Absent unless an earlier object had these keys. */
  repeated(keys: readonly string[]): KeyList | undefined {
    if (keys.length > MOST_KEYS) return undefined;
    let list: KeyList | undefined = this.empty;
    for (let i = 0; i < keys.length; i++) {
      const recent: KeyList | undefined = list.recent;
      list = recent !== undefined && recent.lastKey === keys[i] ? recent : this.add(list, keys[i]!);
      if (list === undefined) return undefined;
    }
    if (list.isMet) return list;
    list.isMet = true;
    return undefined;
  }

  private add(list: KeyList, key: string): KeyList | undefined {
    let next = list.longer?.get(key);
    if (next === undefined) {
      if (this.size++ >= MOST_LISTS) return undefined;
      next = new KeyList(key);
      const { recent } = list;
      if (recent) (list.longer ??= new Map([[recent.lastKey, recent]])).set(key, next);
    }
    return (list.recent = next);
  }
}
