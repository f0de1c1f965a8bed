import type { ts } from 'ts-morph';
import type { TypeGraph } from './graph.js';
import type { Refusal } from './outline.js';

export interface Problem extends Refusal {
  /** From the value to what cannot cross, such as `.items[].onDone`. Empty for the value itself. */
  path: string;
}

/**
 * Which parts of a type must be able to cross: `all`, or those that are `required`, which leaves out
 * optional ones and the members of a union that has another.
 */
export type Strictness = 'all' | 'required';

interface Visit {
  type: ts.Type;
  path: string;
  parent?: Visit;
}

// Types such as `Nest<T> = { next: Nest<T[]> }` never come back to a type already seen. They show
// as one declaration nested in itself over and over, in depth or, when they branch, in breadth.
const MOST_NESTINGS_ON_A_PATH = 40;
const MOST_NESTINGS = 2000;

/** Finds what cannot cross, each by its shortest path. An `endless` type can have no codec. */
export function findProblems(
  root: ts.Type,
  graph: TypeGraph,
  strictness: Strictness,
): { problems: Problem[]; endless: boolean } {
  const { types, endless } = explore(root, graph);
  const growth =
    endless &&
    (strictness === 'all' ? endless : requiredGrowth({ type: root, path: '' }, graph, new Set()));
  if (growth) {
    const name = graph.nameOf(growth.type) ?? 'a generic type';
    const reason = `${name}, whose type arguments keep growing, so that it expands without end`;
    return { problems: [{ path: growth.path, reason, sort: 'other' }], endless: true };
  }

  const blocked = strictness === 'all' ? types : blockedAmong(types, graph);
  const problems = new Map<string, Problem>();
  const seen = new Set<ts.Type>();
  const queue: Visit[] = [{ type: root, path: '' }];
  for (const { type, path } of queue) {
    if (!blocked.has(type)) continue;
    const { refusal } = graph.outline(type);
    if (refusal && !problems.has(path)) problems.set(path, { path, ...refusal });
    if (seen.has(type)) continue;
    seen.add(type);
    for (const { type: part, step, optional } of graph.parts(type)) {
      if (!optional || strictness === 'all') queue.push({ type: part, path: path + step });
    }
  }
  return { problems: [...problems.values()], endless: endless !== undefined };
}

/** The types inside one, breadth first, up to where one of them is seen to expand without end. */
function explore(root: ts.Type, graph: TypeGraph): { types: Set<ts.Type>; endless?: Visit } {
  const types = new Set<ts.Type>();
  const queue: Visit[] = [{ type: root, path: '' }];
  let nestings = 0;
  for (const visit of queue) {
    if (types.has(visit.type)) continue;
    types.add(visit.type);
    const parts = graph.parts(visit.type);
    const outer = parts.length > 0 ? enclosingInstances(visit) : [];
    const endless = outer.at(-1);
    if (endless && (outer.length > MOST_NESTINGS_ON_A_PATH || ++nestings > MOST_NESTINGS)) {
      return { types, endless };
    }
    for (const { type, step } of parts)
      queue.push({ type, path: visit.path + step, parent: visit });
  }
  return { types };
}

/** Those that are refused, that require one that is blocked, or whose every member is. */
function blockedAmong(types: ReadonlySet<ts.Type>, graph: TypeGraph): Set<ts.Type> {
  const blocked = new Set([...types].filter((type) => graph.outline(type).refusal));
  if (blocked.size === 0) return blocked;
  const holders = new Map<ts.Type, ts.Type[]>([...types].map((type) => [type, []]));
  const openMembers = new Map<ts.Type, number>();
  for (const type of types) {
    const { parts } = graph.outline(type);
    openMembers.set(type, type.isUnion() ? parts.length : 1);
    for (const part of parts) if (!part.optional) holders.get(part.type)?.push(type);
  }
  for (const type of blocked) {
    for (const holder of holders.get(type)!) {
      const left = openMembers.get(holder)! - 1;
      openMembers.set(holder, left);
      if (left === 0) blocked.add(holder);
    }
  }
  return blocked;
}

/** Where a type grows through parts that every value has, so that no value of it could end. */
function requiredGrowth(visit: Visit, graph: TypeGraph, seen: Set<ts.Type>): Visit | undefined {
  if (visit.type.isUnion() || seen.has(visit.type)) return undefined;
  seen.add(visit.type);
  const outer = enclosingInstances(visit);
  if (outer.length > MOST_NESTINGS_ON_A_PATH) return outer.at(-1);
  for (const { type, step, optional } of graph.parts(visit.type)) {
    const mayBeEmpty = optional || /\[(key)?\]$/.test(step);
    const found =
      !mayBeEmpty && requiredGrowth({ type, path: visit.path + step, parent: visit }, graph, seen);
    if (found) return found;
  }
  return undefined;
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
