import { partsOf, type Shape, type ShapeTable } from './shape.js';

/** The named shapes that lead back to themselves, by Tarjan's search for strongly connected parts. */
export function recursiveNames(table: ShapeTable): Set<string> {
  const recursive = new Set<string>();
  /** For each name on the stack, the earliest place there that it reaches. */
  const reach = new Map<string, number>();
  const stack: string[] = [];

  const visit = (name: string): number => {
    const known = reach.get(name);
    if (known !== undefined) return known;
    const place = stack.push(name) - 1;
    reach.set(name, place);
    let earliest = Infinity;
    for (const inner of namesIn(table[name])) earliest = Math.min(earliest, visit(inner));
    if (earliest <= place) recursive.add(name);
    if (earliest < place) reach.set(name, earliest);
    else for (const done of stack.splice(place)) reach.set(done, Infinity);
    return reach.get(name)!;
  };
  for (const name of Object.keys(table)) visit(name);
  return recursive;
}

export function namesIn(root: Shape | undefined): string[] {
  const shapes = new Set(root && [root]);
  for (const shape of shapes) for (const part of partsOf(shape)) shapes.add(part);
  return [...shapes].flatMap((shape) => (shape.kind === 'ref' ? shape.name : []));
}
