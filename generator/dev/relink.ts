import type { DevTree } from '../../runtime/options/dev-contract.js';

type UserFunction = (...args: unknown[]) => unknown;

/** A `LazyExport`, of whichever copy of the runtime. */
interface Lazy {
  load(): Promise<UserFunction>;
}

/** Makes a tree load the code for the app's own thread as a later evaluation of it would. */
export class Relinker {
  private readonly links = new Map<Lazy, (newest: Lazy) => void>();

  constructor(private readonly tree: DevTree) {
    for (const lazy of lazyExportsOf(tree)) this.links.set(lazy, makeLink(lazy));
  }

  /** Both trees are of one revision, and so have the same parts in the same order. */
  follow(newest: DevTree): void {
    const lazies = lazyExportsOf(newest);
    [...this.links.values()].forEach((link, index) => link(lazies[index]!));
    this.tree.children.forEach((definition, index) => {
      const twin = newest.children[index]!;
      // It may get its loader only as the rest of its index is evaluated.
      if (definition.kind !== 'tasker' && twin !== definition) definition.load = () => twin.load!();
    });
    this.tree.errors = newest.errors;
  }
}

/** A pool keeps its router, so what is loaded is a function that calls the newest one. */
function makeLink(lazy: Lazy): (newest: Lazy) => void {
  let loadNewest = lazy.load.bind(lazy);
  let loaded: UserFunction | undefined;
  const call: UserFunction = (...args) => loaded!(...args);
  lazy.load = async () => {
    loaded = await loadNewest();
    return call;
  };
  return (newest) => {
    if (newest === lazy) return;
    loadNewest = () => newest.load();
    // Whoever next asks for it hears of a failure.
    if (loaded) lazy.load().catch(() => {});
  };
}

function lazyExportsOf({ options, children }: DevTree): Lazy[] {
  const within = (value: unknown): Lazy[] => {
    if (typeof value !== 'object' || value === null) return [];
    if (typeof (value as Partial<Lazy>).load === 'function') return [value as Lazy];
    return Object.values(value).flatMap(within);
  };
  return within([options, children.map((child) => child.options)]);
}
