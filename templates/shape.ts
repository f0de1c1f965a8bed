/** What a type looks like on the wire, as plain data. */
export type Shape =
  /** `unknown` goes by the general encoding; `binary` is an ArrayBuffer or any view on one. */
  | { kind: 'unknown' | 'undefined' | 'boolean' | 'number' | 'bigint' | 'string' }
  | { kind: 'date' | 'binary' }
  /** What cannot cross, in a place where the value may do without it. It is refused at run time. */
  | { kind: 'function' | 'instance' }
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

/** The members of a union and of the unions among them, or else the shape itself. */
export function membersOf(shape: Shape, table: ShapeTable): Shape[] {
  const target = resolveShape(shape, table);
  return target.kind === 'union'
    ? target.members.flatMap((member) => membersOf(member, table))
    : [shape];
}

export function isRefused({ kind }: Shape): boolean {
  return kind === 'function' || kind === 'instance';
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

/** Hands out `name`, or `name2`, `name3` and so on when it is taken. */
export class FreeNames {
  private readonly taken = new Set<string>();
  private readonly nextSuffix = new Map<string, number>();

  take(name: string): string {
    let suffix = this.nextSuffix.get(name) ?? 2;
    let candidate = name;
    while (this.taken.has(candidate)) candidate = `${name}${suffix++}`;
    this.nextSuffix.set(name, suffix);
    this.taken.add(candidate);
    return candidate;
  }
}
