import type { Child } from './child.js';

/** What a worker keeps goes back when that worker ends, so its declaration must close out of turn. */
export function keeperToClose(
  busy: readonly Child[],
  remaining: readonly Child[],
): Child | undefined {
  const keptByChild = busy.map((child) => child.started!.kept());
  if (keptByChild.some((kept) => kept.length === 0)) return undefined;
  const kept = keptByChild.flat();
  const keepers = remaining.filter(({ name }) => kept.some(({ keeper }) => keeper === name));
  const idle = keepers.findLast((child) => !busy.includes(child));
  // The keepers hold one another, or themselves.
  for (const child of idle ? [] : keepers) {
    for (const each of kept) if (each.keeper === child.name) each.takeBack(child.stoppedError());
  }
  return idle;
}
