import { shapeKey } from '../../templates/shape-key.js';
import { isRefused, partsOf, UNKNOWN, type Shape } from '../../templates/shape.js';

/** Past this many, comparing a string with each literal costs more than sending it. */
const MOST_STRING_LITERALS = 32;

/** Orders by code unit, so that the locale cannot change generated code. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** The simplest shape that covers all of these, with its members in a fixed order. */
export function unionOf(shapes: Shape[]): Shape {
  const all = shapes.flatMap((shape) => (shape.kind === 'union' ? shape.members : [shape]));
  const kinds = new Set<string>(all.map((shape) => shape.kind));
  // The others are kept only if they may say something about an instance inside the value.
  const isTelling = (shape: Shape): boolean =>
    shape.kind === 'ref' || isRefused(shape) || partsOf(shape).length > 0;
  if (kinds.has('unknown') && !all.some(isTelling)) return UNKNOWN;

  const literals = (type: string): number =>
    all.filter((shape) => shape.kind === 'literal' && typeof shape.value === type).length;
  if (literals('boolean') > 1) kinds.add('boolean');
  if (literals('number') > 1) kinds.add('number');
  if (literals('string') > MOST_STRING_LITERALS) kinds.add('string');

  const distinct = new Map<string, Shape>();
  for (const shape of all) {
    const widen = shape.kind === 'literal' && shape.value !== null && kinds.has(typeof shape.value);
    const member = widen ? ({ kind: typeof shape.value } as Shape) : shape;
    distinct.set(member.kind === 'undefined' ? '' : shapeKey(member), member);
  }
  const members = [...distinct].sort(([a], [b]) => compareText(a, b)).map(([, shape]) => shape);
  return members.length > 1 ? { kind: 'union', members } : (members[0] ?? UNKNOWN);
}
