import type { ts } from 'ts-morph';
import type { TypeGraph } from './graph.js';

export interface Problem {
  /** From the value to what cannot cross, such as `.items[].onDone`. Empty for the value itself. */
  path: string;
  /** What is there, as a noun phrase: "a function". */
  reason: string;
}

interface Visit {
  type: ts.Type;
  path: string;
  parent?: Visit;
}

// Types such as `Nest<T> = { next: Nest<T[]> }` never come back to a type already seen. They show
// as one declaration nested in itself over and over, in depth or, when they branch, in breadth.
const MOST_NESTINGS_ON_A_PATH = 40;
const MOST_NESTINGS = 2000;

/** Finds what cannot cross. Breadth first, so that each problem gets its shortest path. */
export function findProblems(
  root: ts.Type,
  graph: TypeGraph,
): { problems: Problem[]; endless: boolean } {
  const problems = new Map<string, Problem>();
  const seen = new Set<ts.Type>();
  const queue: Visit[] = [{ type: root, path: '' }];
  let nestings = 0;

  for (const visit of queue) {
    const { type, path } = visit;
    const reason = graph.outline(type).refusal;
    if (reason && !problems.has(path)) problems.set(path, { path, reason });
    const parts = graph.parts(type);
    if (parts.length === 0 || seen.has(type)) continue;
    seen.add(type);

    const outer = enclosingInstances(visit);
    const outermost = outer.at(-1);
    if (outermost && (outer.length > MOST_NESTINGS_ON_A_PATH || ++nestings > MOST_NESTINGS)) {
      const name = graph.nameOf(outermost.type) ?? 'a generic type';
      const reason = `${name}, whose type arguments keep growing, so that it expands without end`;
      return { problems: [{ path: outermost.path, reason }], endless: true };
    }
    for (const part of parts)
      queue.push({ type: part.type, path: path + part.step, parent: visit });
  }
  return { problems: [...problems.values()], endless: false };
}

/** The visits on the way here whose type comes from the same declaration, innermost first. */
function enclosingInstances(visit: Visit): Visit[] {
  const origin = originOf(visit.type);
  const found: Visit[] = [];
  for (let outer = visit.parent; origin && outer; outer = outer.parent) {
    if (originOf(outer.type) === origin) found.push(outer);
  }
  return found;
}

function originOf(type: ts.Type): object | undefined {
  const { target, node } = type as Partial<ts.TypeReference>;
  // All arrays share one symbol. Those that can recur remember where they were written.
  const symbol = type.getSymbol();
  const isArray = symbol?.name === 'Array' || symbol?.name === 'ReadonlyArray';
  return type.aliasSymbol ?? node ?? (isArray ? undefined : (symbol ?? target));
}
