import { FIRST_NODE, FUNCTION, INSTANCE, OPEN } from '../runtime/wire/layout.js';
import { indent } from './codec-text.js';
import { partsOf, resolveShape, type Shape, type ShapeTable } from './shape.js';
import { list, literalKey } from './text.js';

const BUDGET = 50_000;
/** The most that an entry, and a part of one, take besides their keys. */
const NODE_BYTES = 32;
const PART_BYTES = 16;

/**
 * The list by which the runtime tells what a type asks of a class's instance: which of its getters
 * to read, and where to refuse it. `LayoutNode` describes an entry.
 */
export class CodecLayouts {
  private readonly nodes: string[] = [];
  private readonly byShape = new Map<Shape | string, number>();
  private readonly byText = new Map<string, number>();

  private readonly described: ReadonlySet<Shape>;

  /** `roots` are all the shapes whose places will be asked for. */
  constructor(
    private readonly table: ShapeTable,
    roots: Shape[],
  ) {
    this.described = nearest(roots, table);
  }

  /** Absent for a shape that asks nothing of any instance. */
  placeOf(shape: Shape): number | undefined {
    const place = this.place(shape);
    return place === OPEN || place === FUNCTION ? undefined : place;
  }

  declaration(): string[] {
    const lines = this.nodes.flatMap((node) => `${node},`.split('\n'));
    const body = lines.length > 0 ? ['return [', ...indent(lines), '];'] : ['return [];'];
    return ['function layouts(): LayoutNode[] {', ...indent(body), '}'];
  }

  private place(shape: Shape): number {
    if (shape.kind === 'function') return FUNCTION;
    if (shape.kind === 'instance') return INSTANCE;
    if (!this.described.has(resolveShape(shape, this.table))) return OPEN;
    const key = shape.kind === 'ref' ? shape.name : shape;
    const known = this.byShape.get(key);
    if (known !== undefined) return known;
    if (shape.kind === 'ref') {
      // It may hold itself, so it takes its place first.
      const index = this.nodes.push('') - 1;
      this.byShape.set(key, FIRST_NODE + index);
      const node = this.node(resolveShape(shape, this.table));
      this.nodes[index] = typeof node === 'string' ? node : `[${node}]`;
      return FIRST_NODE + index;
    }
    const node = this.node(shape);
    const place = typeof node === 'string' ? this.add(node) : node;
    this.byShape.set(key, place);
    return place;
  }

  private add(text: string): number {
    if (!this.byText.has(text)) this.byText.set(text, FIRST_NODE + this.nodes.push(text) - 1);
    return this.byText.get(text)!;
  }

  /** The text of a shape's entry, or the place of another that says as much. */
  private node(shape: Shape): string | number {
    if (shape.kind === 'union') return this.either(shape.members);
    const named =
      shape.kind === 'object'
        ? shape.fields.map((field) => `${literalKey(field.name)}: ${this.place(field.shape)}`)
        : shape.kind === 'tuple'
          ? shape.items.map((item, i) => `${i}: ${this.place(item)}`)
          : [];
    const others = this.either(partsOf(shape).slice(named.length));
    const place = typeof others === 'string' ? this.add(others) : others;
    const isOpen =
      shape.kind === 'tuple'
        ? shape.items.every((item) => this.place(item) === OPEN)
        : named.length === 0;
    if (place === OPEN && isOpen) return OPEN;
    const hasOwnStar = shape.kind === 'object' && shape.fields.some(({ name }) => name === '*');
    return list('{', place === OPEN || hasOwnStar ? named : [...named, `'*': ${place}`], '}', 2);
  }

  private either(shapes: Shape[]): string | number {
    const places = new Set(shapes.map((shape) => this.place(shape)));
    places.delete(OPEN);
    return places.size > 1 ? list('[', [...places].map(String), ']', 2) : ([...places][0] ?? OPEN);
  }
}

/** As many shapes as fit the budget, the outermost first. The others count as `unknown`. */
function nearest(roots: Shape[], table: ShapeTable): Set<Shape> {
  // An argument is no further in than a result is.
  const outermost = roots.flatMap((root) => (root.kind === 'tuple' ? [root, ...root.items] : root));
  const found = new Set(outermost.map((root) => resolveShape(root, table)));
  const fitting = new Set<Shape>();
  let room = BUDGET;
  for (const shape of found) {
    const parts = partsOf(shape);
    const keys = shape.kind === 'object' ? shape.fields.map(({ name }) => literalKey(name)) : [];
    const size =
      parts.length && NODE_BYTES + parts.length * PART_BYTES + Buffer.byteLength(keys.join(''));
    if (size > room) continue;
    room -= size;
    fitting.add(shape);
    for (const part of parts) found.add(resolveShape(part, table));
  }
  return fitting;
}
