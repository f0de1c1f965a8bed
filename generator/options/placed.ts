import { foldName, type OptionPath } from '../../runtime/options/check.js';
import type { Place } from '../diagnostics/place.js';

/** A value from YAML or from a decorator, which knows where each part of it was written. */
export interface Placed {
  readonly value: unknown;
  readonly place: Place;
  /** Where its key stands, in the object that holds it. */
  readonly key?: Place;
  /** By key or index. */
  readonly parts?: ReadonlyMap<string, Placed>;
}

export function placedObject(parts: ReadonlyMap<string, Placed>, place: Place): Placed {
  const value = Object.fromEntries([...parts].map(([key, part]) => [key, part.value]));
  return { value, place, parts };
}

export function placedList(items: readonly Placed[], place: Place): Placed {
  const parts = new Map(items.map((item, index) => [String(index), item]));
  return { value: items.map((item) => item.value), place, parts };
}

/** The parts along a path, as far as they exist. Keys may be spelled in any case. */
export function follow(start: Placed, path: OptionPath): Placed[] {
  const trail = [start];
  for (const step of path.map(String)) {
    const parts = trail.at(-1)!.parts ?? new Map<string, Placed>();
    const next =
      parts.get(step) ?? [...parts].find(([key]) => foldName(key) === foldName(step))?.[1];
    if (!next) break;
    trail.push(next);
  }
  return trail;
}

export function partAt(start: Placed, ...path: OptionPath): Placed | undefined {
  return follow(start, path)[path.length];
}

export function placeIn(placed: Placed, at: 'key' | 'value'): Place {
  return (at === 'key' ? placed.key : undefined) ?? placed.place;
}
