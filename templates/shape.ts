/** What a type looks like on the wire, as plain data. */
export type Shape =
  /** `unknown` goes by the general encoding; `binary` is an ArrayBuffer or any view on one. */
  | { kind: 'unknown' | 'undefined' | 'boolean' | 'number' | 'bigint' | 'string' }
  | { kind: 'date' | 'binary' }
  | { kind: 'literal'; value: string | number | boolean | null }
  | { kind: 'array' | 'set'; item: Shape }
  | { kind: 'map'; key: Shape; value: Shape }
  | TupleShape
  | ObjectShape
  | { kind: 'union'; members: Shape[] }
  | { kind: 'ref'; name: string };

export interface TupleShape {
  kind: 'tuple';
  items: Shape[];
  /** How many of the items must be there. */
  required: number;
  /** Of each item past `items`. */
  rest?: Shape;
}

export interface ObjectShape {
  kind: 'object';
  fields: Field[];
  /** Of the value under any other key, when the type has an index signature. */
  rest?: Shape;
}

export interface Field {
  name: string;
  shape: Shape;
  optional: boolean;
}

/** The named and the recursive shapes, which a `ref` points to. Names are identifiers. */
export type ShapeTable = Record<string, Shape>;

export const UNKNOWN: Shape = { kind: 'unknown' };

/** Follows a `ref` to what it names. */
export function resolveShape(shape: Shape, table: ShapeTable): Shape {
  return shape.kind === 'ref' ? resolveShape(table[shape.name] ?? UNKNOWN, table) : shape;
}

/** The shapes directly inside this one. */
export function partsOf(shape: Shape): Shape[] {
  switch (shape.kind) {
    case 'array':
    case 'set':
      return [shape.item];
    case 'map':
      return [shape.key, shape.value];
    case 'tuple':
      return shape.items.concat(shape.rest ?? []);
    case 'object':
      return shape.fields.map((field) => field.shape).concat(shape.rest ?? []);
    case 'union':
      return shape.members;
    default:
      return [];
  }
}

/** The same shape, which may also be `undefined`. */
export function orUndefined(shape: Shape): Shape {
  if (shape.kind === 'unknown' || shape.kind === 'undefined') return shape;
  const members = shape.kind === 'union' ? shape.members : [shape];
  if (members.some((member) => member.kind === 'undefined')) return shape;
  return { kind: 'union', members: [{ kind: 'undefined' }, ...members] };
}

/** Any text as a piece of an identifier, such as `LineItem` for `line-item`. */
export function namePart(text: string): string {
  const words = text.split(/[^A-Za-z0-9]+/);
  return words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('') || 'Value';
}

/** `name`, or `name2`, `name3` and so on when it is taken. */
export function freeName(name: string, isTaken: (name: string) => boolean): string {
  let candidate = name;
  for (let suffix = 2; isTaken(candidate); suffix++) candidate = `${name}${suffix}`;
  return candidate;
}
