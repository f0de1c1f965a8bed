import { collectionBodies, mapBodies, objectBodies, tupleBodies } from './codec-bodies.js';
import type { Access, Bodies, Scope } from './codec-bodies.js';
import { indent, literal } from './codec-text.js';
import { unionBodies } from './codec-unions.js';
import { recursiveNames } from './shape-cycles.js';
import { shapeKey } from './shape-key.js';
import { FreeNames, isRefused, namePart, partsOf, resolveShape } from './shape.js';
import type { Shape, ShapeTable, TupleShape } from './shape.js';

/** The module that holds the functions of these named shapes, for several declarations. */
export interface Shared {
  readonly functions: CodecFunctions;
  readonly names: ReadonlySet<string>;
}

const OVER_BUDGET = new Error('The codecs are over their budget.');

/** The write and read functions of one codec module. Each shape gets one pair, on first use. */
export class CodecFunctions {
  usesShared = false;
  /** The bytes that the functions take. */
  size = 0;
  private budget = Infinity;
  private readonly names = new Map<string, string>();
  private readonly blocks = new Map<string, string[][]>();
  private readonly helpers = new Set<string>();
  private readonly exported = new Set<string>();
  private readonly free = new FreeNames();
  private readonly recursive: ReadonlySet<string>;

  constructor(
    private readonly table: ShapeTable,
    private readonly shared?: Shared,
  ) {
    this.recursive = recursiveNames(table);
  }

  /** An expression for the `Codec` of a shape. Functions that it needs are named after `hint`. */
  codec(shape: Shape, hint: string): string {
    const { pair, constant, write, read } = this.access(shape, hint);
    if (pair) return `{ write: ${pair[0]}, read: ${pair[1]} }`;
    const [writer, reader] = constant ? ['_w', ''] : ['w', 'r'];
    return `{ write: (${writer}, v) => ${write('v')}, read: (${reader}) => ${read} }`;
  }

  argumentsCodec(shape: TupleShape, method: string, parameters: string[]): string {
    const name = this.claim(`${method}Args`);
    const scope = this.scope(method);
    // The runtime makes the array itself, so it has no holes or properties to look for.
    this.declare(name, tupleBodies(shape, scope, 'Array.isArray(v)', parameters));
    return `{ write: write${name}, read: read${name} }`;
  }

  /** Takes back the functions that `add` adds, and returns false, if they pass this size in all. */
  within(budget: number, add: () => unknown): boolean {
    const { size } = this;
    const counts = [this.names, this.blocks].map((map) => [map, map.size] as const);
    this.budget = budget;
    try {
      add();
      return true;
    } catch (error) {
      if (error !== OVER_BUDGET) throw error;
      for (const [map, count] of counts)
        for (const key of [...map.keys()].slice(count)) map.delete(key);
      this.size = size;
      return false;
    }
  }

  /** The named shapes that have functions here. */
  namedShapes(): string[] {
    return Object.keys(this.table).filter((name) =>
      this.names.has(shapeKey({ kind: 'ref', name })),
    );
  }

  /** What the functions need of the runtime. */
  imports(): string[] {
    return [...this.helpers, ...(this.blocks.size > 0 ? ['type Reader', 'type Writer'] : [])];
  }

  declarations(): string[][] {
    return [...this.blocks].flatMap(([name, blocks]) =>
      blocks.map(([head = '', ...rest]) => {
        const isPair = [`write${name}`, `read${name}`].some((f) =>
          head.startsWith(`function ${f}(`),
        );
        return [isPair && this.exported.has(name) ? `export ${head}` : head, ...rest];
      }),
    );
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
    if (shape.kind !== 'ref' || !this.shared?.names.has(shape.name))
      return byFunctions('', this.functionsFor(shape, hint));
    const { functions } = this.shared;
    const name = functions.functionsFor(shape, hint);
    functions.exported.add(name);
    this.usesShared = true;
    return byFunctions('shared.', name);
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
    const blocks = [
      ...(recursive
        ? [writer(name, [`return w.enter(v) && write${inner}(w, v) && w.leave();`])]
        : []),
      writer(inner, bodies.write),
      [`function read${name}(${r}: Reader): unknown {`, ...indent(bodies.read), '}'],
    ];
    this.blocks.set(name, blocks);
    for (const lines of blocks) this.size += Buffer.byteLength(`${lines.join('\n')}\n\n`);
    if (this.size > this.budget) throw OVER_BUDGET;
  }
}

function byFunctions(prefix: string, name: string): Access {
  const pair = [`${prefix}write${name}`, `${prefix}read${name}`] as const;
  return { write: (v) => `${pair[0]}(w, ${v})`, read: `${pair[1]}(r)`, pair };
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
