import { collectionBodies, mapBodies, objectBodies, tupleBodies } from './codec-bodies.js';
import type { Access, Bodies, Scope } from './codec-bodies.js';
import { CodecLayouts } from './codec-layouts.js';
import { indent, literal } from './codec-text.js';
import { unionBodies } from './codec-unions.js';
import { recursiveNames } from './shape-cycles.js';
import { shapeKey } from './shape-key.js';
import { FreeNames, isRefused, namePart, partsOf, resolveShape } from './shape.js';
import type { Shape, ShapeTable, TupleShape } from './shape.js';

/** The write and read functions of one codec module. Each shape gets one pair, on first use. */
export class CodecFunctions {
  private readonly names = new Map<string, string>();
  private readonly blocks = new Map<string, string[][]>();
  private readonly helpers = new Set<string>();

  private readonly free = new FreeNames();
  private readonly layouts: CodecLayouts;
  private readonly recursive: ReadonlySet<string>;

  constructor(private readonly table: ShapeTable) {
    this.layouts = new CodecLayouts(table);
    this.recursive = recursiveNames(table);
  }

  /** An expression for the `Codec` of a shape. Functions that it needs are named after `hint`. */
  codec(shape: Shape, hint: string): string {
    const { name, constant, write, read } = this.access(shape, hint);
    if (name) return this.laidOut(`{ write: write${name}, read: read${name} }`, shape);
    const [writer, reader] = constant ? ['_w', ''] : ['w', 'r'];
    const codec = `{ write: (${writer}, v) => ${write('v')}, read: (${reader}) => ${read} }`;
    return this.laidOut(codec, shape);
  }

  argumentsCodec(shape: TupleShape, method: string, parameters: string[]): string {
    const name = this.claim(`${method}Args`);
    const scope = this.scope(method);
    // The runtime makes the array itself, so it has no holes or properties to look for.
    this.declare(name, tupleBodies(shape, scope, 'Array.isArray(v)', parameters));
    return this.laidOut(`{ write: write${name}, read: read${name} }`, shape);
  }

  imports(): string[] {
    const types = this.blocks.size > 0 ? ['Method', 'Reader', 'Writer'] : ['Method'];
    if (this.helpers.has('laidOut')) types.unshift('LayoutNode');
    return [...[...this.helpers].sort(), ...types.map((type) => `type ${type}`)];
  }

  declarations(): string[][] {
    const layouts = this.helpers.has('laidOut') ? [this.layouts.declaration()] : [];
    return [...[...this.blocks.values()].flat(), ...layouts];
  }

  private laidOut(codec: string, shape: Shape): string {
    const place = this.layouts.placeOf(shape);
    if (place === undefined) return codec;
    this.helpers.add('laidOut');
    return `laidOut(${codec}, layouts, ${place})`;
  }

  private access(shape: Shape, hint: string): Access {
    switch (shape.kind) {
      case 'undefined':
        return { write: (v) => `${v} === undefined`, read: 'undefined', constant: true };
      case 'literal': {
        const read = literal(shape.value);
        // -0 equals 0, but must arrive as -0.
        const write = (v: string): string =>
          shape.value === 0 ? `Object.is(${v}, 0)` : `${v} === ${read}`;
        return { write, read, constant: true };
      }
      case 'array':
        if (shape.item.kind === 'number') return builtIn('numbers');
    }
    if (shape.kind !== 'ref' && partsOf(shape).length === 0 && shape.kind !== 'tuple') {
      return builtIn(isRefused(shape) ? 'unknown' : shape.kind);
    }
    const target = resolveShape(shape, this.table);
    if (shape.kind === 'ref' && partsOf(target).length === 0) return this.access(target, hint);
    const name = this.functionsFor(shape, hint);
    return { write: (v) => `write${name}(w, ${v})`, read: `read${name}(r)`, name };
  }

  private functionsFor(shape: Shape, hint: string): string {
    const key = shapeKey(shape);
    const known = this.names.get(key);
    if (known) return known;
    const name = this.claim(describe(shape) ?? hint);
    this.names.set(key, name);
    const bodies = this.bodies(resolveShape(shape, this.table), this.scope(name));
    this.declare(name, bodies, shape.kind === 'ref' && this.recursive.has(shape.name));
    return name;
  }

  private bodies(shape: Shape, scope: Scope): Bodies {
    switch (shape.kind) {
      case 'array':
      case 'set':
        return collectionBodies(shape.kind, shape.item, scope);
      case 'map':
        return mapBodies(shape.key, shape.value, scope);
      case 'tuple':
        return tupleBodies(shape, scope, `${scope.helper('isList')}(v)`);
      case 'object':
        return objectBodies(shape, scope);
      case 'union':
        return unionBodies(shape.members, scope);
      default:
        throw new Error(`A ${shape.kind} needs no functions of its own.`);
    }
  }

  private scope(owner: string): Scope {
    return {
      access: (shape, role) => this.access(shape, owner + namePart(role)),
      helper: (name) => (this.helpers.add(name), name),
      table: this.table,
    };
  }

  private claim(wanted: string): string {
    const name = this.free.take(wanted);
    this.blocks.set(name, []);
    return name;
  }

  private declare(name: string, bodies: Bodies, recursive = false): void {
    const [w, r] = bodies.constant ? ['_w', '_r'] : ['w', 'r'];
    const writer = (suffix: string, body: string[]): string[] => [
      `function write${suffix}(${w}: Writer, v: unknown): boolean {`,
      ...indent(body),
      '}',
    ];
    // A value of a recursive type may be a cycle, which `enter` notices.
    const inner = recursive ? this.claim(`${name}Contents`) : name;
    this.blocks.set(name, [
      ...(recursive
        ? [writer(name, [`return w.enter(v) && write${inner}(w, v) && w.leave();`])]
        : []),
      writer(inner, bodies.write),
      [`function read${name}(${r}: Reader): unknown {`, ...indent(bodies.read), '}'],
    ]);
  }
}

/** A shape that `Writer` and `Reader` have a method for. */
function builtIn(method: string): Access {
  return { write: (v) => `w.${method}(${v})`, read: `r.${method}()` };
}

/** A name that says what the shape is, such as `OrderArray` or `StringOrNull`, if one is short. */
function describe(shape: Shape): string | undefined {
  if (shape.kind === 'ref') return shape.name;
  if (shape.kind === 'literal') return shape.value === null ? 'Null' : undefined;
  if (shape.kind === 'tuple' || (shape.kind === 'object' && shape.fields.length > 0)) return;
  if (partsOf(shape).length > 2) return undefined;
  const parts = partsOf(shape).map(describe);
  if (parts.includes(undefined)) return undefined;
  if (shape.kind !== 'union') {
    return parts.join('To') + (shape.kind === 'object' ? 'Record' : namePart(shape.kind));
  }
  if (parts[0] === 'Undefined') return `Optional${parts[1]}`;
  return (parts[0] === 'Null' ? parts.reverse() : parts).join('Or');
}
