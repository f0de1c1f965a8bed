/** Makes the calls of one turn into one call of `run`, which answers in the order of its items. */
export function gather<Item, Answer>(
  run: (items: Item[]) => Promise<Answer[] | void>,
): (item: Item) => Promise<Answer> {
  const items: Item[] = [];
  let answers: Promise<Answer[] | void>;
  return async (item) => {
    const place = items.push(item) - 1;
    if (place === 0) {
      answers = new Promise((resolve) => process.nextTick(resolve)).then(() =>
        run(items.splice(0)),
      );
    }
    return (await answers)?.[place] as Answer;
  };
}
