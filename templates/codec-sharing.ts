import { namesIn } from './shape-cycles.js';
import { shapeKey } from './shape-key.js';
import type { Shape, ShapeTable } from './shape.js';

/** One declaration's shapes, and the names of those that get functions. */
export interface ShapeUser {
  readonly table: ShapeTable;
  readonly used: readonly string[];
}

/**
 * Finds the named shapes that several declarations use and that are alike in all their parts.
 * Returns one table of them, and for each declaration the names that mean there what they mean to it.
 */
export function findShared(users: readonly ShapeUser[]): {
  table: ShapeTable;
  names: Set<string>[];
} {
  const alike = new Map<string, { name: string; shapes: [string, Shape][]; users: number[] }>();
  users.forEach(({ table, used }, user) => {
    for (const name of used) {
      if (!users.some((other, i) => i !== user && Object.hasOwn(other.table, name))) continue;
      const shapes = reachedFrom(name, table);
      const key = shapes.map(([each, shape]) => each + shapeKey(shape)).join();
      if (!alike.has(key)) alike.set(key, { name, shapes, users: [] });
      alike.get(key)!.users.push(user);
    }
  });
  const merged = new Map<string, Shape>();
  const names = users.map(() => new Set<string>());
  for (const group of alike.values()) {
    // Two shared types may have one name. Then only the first is shared.
    const clashes = group.shapes.some(
      ([name, shape]) => shapeKey(merged.get(name) ?? shape) !== shapeKey(shape),
    );
    if (group.users.length < 2 || clashes) continue;
    for (const [name, shape] of group.shapes) merged.set(name, shape);
    for (const user of group.users) names[user]!.add(group.name);
  }
  return { table: Object.fromEntries(merged), names };
}

function reachedFrom(first: string, table: ShapeTable): [string, Shape][] {
  const names = new Set([first]);
  for (const name of names) for (const inner of namesIn(table[name])) names.add(inner);
  return [...names].map((name) => [name, table[name]!]);
}
