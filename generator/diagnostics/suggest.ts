import { foldName } from '../../runtime/options/check.js';

const MOST_LISTED = 40;

/** The choice that `given` is most likely a misspelling of, within `limit` slips of the hand. */
export function closest(
  given: string,
  choices: readonly string[],
  limit = Math.max(1, Math.min(3, Math.floor(given.length / 3))),
): string | undefined {
  let best: string | undefined;
  let fewest = limit + 1;
  for (const choice of choices) {
    if (Math.abs(foldName(choice).length - foldName(given).length) >= fewest) continue;
    const slips = distance(foldName(given), foldName(choice));
    if (slips < fewest) [best, fewest] = [choice, slips];
  }
  return best;
}

/** A fix that names the likely choice, or else all of them, or else says `otherwise`. */
export function suggest(given: string, choices: readonly string[], otherwise: string): string {
  const likely = closest(given, choices);
  if (likely !== undefined) return `Did you mean ${likely}?`;
  const listable = choices.length > 0 && choices.length <= MOST_LISTED;
  return listable ? `Use one of: ${choices.join(', ')}.` : otherwise;
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const above = rows[i - 1]!;
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swapped = isSwap ? rows[i - 2]![j - 2]! + 1 : Infinity;
      row.push(Math.min(above[j]! + 1, row[j - 1]! + 1, replaced, swapped));
    }
    rows.push(row);
  }
  return rows[a.length]![b.length]!;
}
