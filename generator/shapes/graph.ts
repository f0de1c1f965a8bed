import type { ts } from 'ts-morph';
import { outlineOf, type Outline, type Part, type TypeContext } from './outline.js';
import { compareText } from './union.js';

/** How far to look into two members of a union for something that tells them apart. */
const SORT_DEPTH = 4;

/** Types and the types inside them, in an order that owes nothing to the checker's history. */
export class TypeGraph {
  private readonly outlines = new Map<ts.Type, Outline>();
  private readonly sortedParts = new Map<ts.Type, Part[]>();
  private readonly sortKeys = new Map<ts.Type, string[]>();

  constructor(private readonly context: TypeContext) {}

  outline(type: ts.Type): Outline {
    return remember(this.outlines, type, () => outlineOf(type, this.context));
  }

  /** The checker keeps a union's members in the order in which it happened to create them. */
  parts(type: ts.Type): Part[] {
    const { parts } = this.outline(type);
    if (!type.isUnion()) return parts;
    return remember(this.sortedParts, type, () =>
      [...parts].sort((a, b) => this.compare(a.type, b.type)),
    );
  }

  /** The name that the user gave the type, if any. */
  nameOf(type: ts.Type): string | undefined {
    if (type.aliasSymbol) return type.aliasSymbol.name;
    const symbol = type.getSymbol();
    if (!symbol || /^(__|(Readonly)?(Array|Map|Set)$)/.test(symbol.name)) return undefined;
    return symbol.name;
  }

  private compare(a: ts.Type, b: ts.Type): number {
    let order = 0;
    for (let depth = 0; order === 0 && depth <= SORT_DEPTH; depth++) {
      order = compareText(this.sortKey(a, depth), this.sortKey(b, depth));
    }
    return order;
  }

  private sortKey(type: ts.Type, depth: number): string {
    const keys = remember(this.sortKeys, type, () => []);
    if (keys[depth] !== undefined) return keys[depth];
    const outline = this.outline(type);
    const own = outline.parts.length > 0 ? '' : JSON.stringify(outline.assemble([]));
    const inner = outline.parts.map(({ step, type: part }) =>
      depth > 0 ? step + this.sortKey(part, depth - 1) : step,
    );
    const name = this.nameOf(type) ?? '';
    return (keys[depth] = `${name}${own}${outline.refusal?.reason ?? ''}(${inner.sort().join()})`);
  }
}

function remember<Value>(cache: Map<ts.Type, Value>, type: ts.Type, make: () => Value): Value {
  if (!cache.has(type)) cache.set(type, make());
  return cache.get(type) as Value;
}
