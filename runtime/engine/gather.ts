export interface GroupLimit<Item> {
  /** Only an item that is alone in its group may weigh more. */
  readonly most: number;
  weigh(item: Item): number;
}

interface Group<Item, Answer> {
  readonly items: Item[];
  readonly answers: Promise<Answer[] | void>;
  weight: number;
}

/** Makes the calls of one turn into one call of `run`, which answers in the order of its items. */
export function gather<Item, Answer>(
  run: (items: Item[]) => Promise<Answer[] | void>,
  limit: GroupLimit<Item> = { most: 0, weigh: () => 0 },
): (item: Item) => Promise<Answer> {
  let open: Group<Item, Answer> | undefined;
  const begin = (): Group<Item, Answer> => {
    const items: Item[] = [];
    const answers = new Promise((resolve) => process.nextTick(resolve)).then(() => {
      if (open?.items === items) open = undefined;
      return run(items);
    });
    return { items, answers, weight: 0 };
  };
  return async (item) => {
    const weight = limit.weigh(item);
    if (!open || open.weight + weight > limit.most) open = begin();
    open.weight += weight;
    const place = open.items.push(item) - 1;
    return (await open.answers)?.[place] as Answer;
  };
}
