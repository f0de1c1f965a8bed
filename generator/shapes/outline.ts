import { ts } from 'ts-morph';
import { orUndefined, UNKNOWN, type Shape } from '../../templates/shape.js';
import { BINARY, builtinName, GENERAL, lineageOf, REFUSED } from './builtins.js';
import { compareText, unionOf } from './union.js';

/** One level of a type: the types directly inside it, and how their shapes make its shape. */
export interface Outline {
  parts: Part[];
  assemble(shapes: Shape[]): Shape;
  /** Why a value of this type cannot cross. */
  refusal?: Refusal;
}

export interface Refusal {
  /** A noun phrase: "a function". */
  reason: string;
  /** What sort of thing it is, which decides the way forward. */
  sort: 'function' | 'signal' | 'class' | 'other';
}

/** What reading a type needs to know of its project. */
export interface TypeContext {
  readonly checker: ts.TypeChecker;
  readonly program: ts.Program;
  /** The classes that the modules under `values` define. */
  readonly valueClasses: ReadonlySet<ts.Symbol>;
}

export interface Part {
  /** What leads to it, such as `.items` or `[]`. Empty for a member of a union. */
  step: string;
  type: ts.Type;
  /** A value may do without it. */
  optional?: boolean;
}

const { TypeFlags, SymbolFlags, ElementFlags } = ts;

const leaf = (shape: Shape): Outline => ({ parts: [], assemble: () => shape });
const refuse = (reason: string, sort: Refusal['sort'], shape = UNKNOWN): Outline => ({
  ...leaf(shape),
  refusal: { reason, sort },
});
const FUNCTION = refuse('a function', 'function', { kind: 'function' });
const INSTANCE: Shape = { kind: 'instance' };

export function outlineOf(type: ts.Type, context: TypeContext): Outline {
  const { checker, program } = context;
  if (type.isUnion()) {
    return { parts: type.types.map((member) => ({ step: '', type: member })), assemble: unionOf };
  }
  const lineage = lineageOf(type);
  const defined = valueClass(type, context);
  if (defined) return defined;
  if (lineage.some((each) => builtinName(each, program) === 'Error')) return leaf(UNKNOWN);
  // A brand, as in `string & { __brand: 'Id' }`, exists only in the type.
  for (const part of type.isIntersection() ? type.types : [type]) {
    const outline = primitive(part, checker) ?? builtin(part, checker, program);
    if (outline) return outline;
  }
  return object(type, context);
}

function valueClass(type: ts.Type, context: TypeContext): Outline | undefined {
  if (context.valueClasses.size === 0) return undefined;
  const [inner] = type.aliasSymbol?.name === 'Readonly' ? (type.aliasTypeArguments ?? []) : [];
  if (inner) return valueClass(inner, context);
  const base = lineageOf(type).find(({ symbol }) => context.valueClasses.has(symbol));
  if (!base) return undefined;
  // An abstract class has only subclasses for its `decode` to make.
  const declaration = base.symbol.valueDeclaration;
  const isAbstract =
    declaration && ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Abstract;
  const addsNothing = type.getProperties().length === base.getProperties().length;
  if (!isClass(type) || isAbstract || addsNothing) return leaf(UNKNOWN);
  const reason = `an instance of ${type.symbol.name}, which would arrive as its base class ${base.symbol.name}`;
  return refuse(reason, 'class', INSTANCE);
}

function primitive(type: ts.Type, checker: ts.TypeChecker): Outline | undefined {
  const { flags } = type;
  if (type.isStringLiteral() || type.isNumberLiteral()) {
    return leaf({ kind: 'literal', value: type.value });
  }
  if (flags & TypeFlags.BooleanLiteral) {
    return leaf({ kind: 'literal', value: checker.typeToString(type) === 'true' });
  }
  if (flags & TypeFlags.Null) return leaf({ kind: 'literal', value: null });
  if (flags & (TypeFlags.VoidLike | TypeFlags.Never)) return leaf({ kind: 'undefined' });
  if (flags & TypeFlags.StringLike) return leaf({ kind: 'string' });
  if (flags & TypeFlags.NumberLike) return leaf({ kind: 'number' });
  if (flags & TypeFlags.BigIntLike) return leaf({ kind: 'bigint' });
  if (flags & TypeFlags.ESSymbolLike) return refuse('a symbol', 'other');
  return flags & TypeFlags.Object ? undefined : leaf(UNKNOWN);
}

function builtin(type: ts.Type, checker: ts.TypeChecker, program: ts.Program): Outline | undefined {
  if (checker.isTupleType(type)) return tuple(type as ts.TupleTypeReference, checker);
  const name = builtinName(type, program) ?? '';
  const refusal = REFUSED.get(name);
  if (refusal) return refusal === 'a function' ? FUNCTION : refuse(refusal, 'other');
  if (name === 'Date') return leaf({ kind: 'date' });
  if (BINARY.has(name)) return leaf({ kind: 'binary' });
  if (GENERAL.has(name)) return leaf(UNKNOWN);
  if (/^(Readonly)?(Map|Set)$/.test(name)) {
    const [first, second] = checker.getTypeArguments(type as ts.TypeReference) as [
      ts.Type,
      ts.Type,
    ];
    if (name.endsWith('Set')) return collection('set', first);
    return {
      parts: [
        { step: '.keys()[]', type: first },
        { step: '.values()[]', type: second },
      ],
      assemble: ([key = UNKNOWN, value = UNKNOWN]) => ({ kind: 'map', key, value }),
    };
  }
  // An array or a Set will do for it, and an iterator will not.
  if (name === 'Iterable') {
    const [item] = checker.getTypeArguments(type as ts.TypeReference) as [ts.Type];
    const list = collection('array', item);
    return { parts: list.parts, assemble: (shapes) => unionOf([list.assemble(shapes), INSTANCE]) };
  }
  // Also interfaces that extend Array, the older way to write a recursive list.
  const item = !isClass(type) && checker.isArrayLikeType(type) && type.getNumberIndexType();
  return item ? collection('array', item) : undefined;
}

function collection(kind: 'array' | 'set', type: ts.Type): Outline {
  return { parts: [{ step: '[]', type }], assemble: ([item = UNKNOWN]) => ({ kind, item }) };
}

function tuple(type: ts.TupleTypeReference, checker: ts.TypeChecker): Outline {
  const { elementFlags, fixedLength, minLength } = type.target;
  const types = checker.getTypeArguments(type).slice(0, elementFlags.length);
  return {
    parts: types.map((item, i) => ({
      step: i < fixedLength ? `[${i}]` : '[]',
      type: item,
      optional: (elementFlags[i]! & ElementFlags.Optional) !== 0,
    })),
    assemble(shapes) {
      const items = shapes.slice(0, fixedLength);
      const tail = shapes.slice(fixedLength);
      const fixed = { kind: 'tuple', items, required: Math.min(minLength, fixedLength) } as const;
      if (tail.length === 0) return fixed;
      const generic = elementFlags.some((flags) => flags & ElementFlags.Variadic);
      return { ...fixed, rest: generic ? UNKNOWN : unionOf(tail) };
    },
  };
}

function object(type: ts.Type, { checker, program }: TypeContext): Outline {
  if (type.getCallSignatures().length + type.getConstructSignatures().length > 0) {
    return FUNCTION;
  }
  // Sorted, because the order of a mapped type's properties depends on what was checked before.
  const properties = [...checker.getPropertiesOfType(type)].sort((a, b) =>
    compareText(a.name, b.name),
  );
  const name = builtinName(type, program);
  // Node's types for fetch declare their methods as properties.
  const isMethod = (property: ts.Symbol): boolean =>
    name !== undefined && checker.getTypeOfSymbol(property).getCallSignatures().length > 0;
  const refusal = behaviourOf(type, properties, isMethod);
  if (refusal) {
    const sort = name === 'AbortSignal' ? 'signal' : isClass(type) && !name ? 'class' : 'other';
    return refuse(refusal, sort, INSTANCE);
  }

  const fields = properties.filter((property) => !isSymbolKeyed(property));
  const parts: Part[] = fields.map((field) => ({
    step: /^[A-Za-z_$][\w$]*$/.test(field.name)
      ? `.${field.name}`
      : `[${JSON.stringify(field.name)}]`,
    type: checker.getTypeOfSymbol(field),
    optional: isOptional(field),
  }));
  for (const index of checker.getIndexInfosOfType(type)) {
    if (index.keyType.flags & TypeFlags.ESSymbolLike) continue;
    parts.push({ step: '[key]', type: index.type });
  }
  if (parts.length === 0) return leaf(UNKNOWN);
  return {
    parts,
    assemble: (shapes) => ({
      kind: 'object',
      fields: fields.map((field, i) => {
        const [name, optional] = [field.name, isOptional(field)];
        const shape = shapes[i] ?? UNKNOWN;
        return { name, shape: optional ? orUndefined(shape) : shape, optional };
      }),
      ...(shapes.length > fields.length && { rest: unionOf(shapes.slice(fields.length)) }),
    }),
  };
}

/** Describes what a copy of the object's data would leave behind, if anything. */
function behaviourOf(
  type: ts.Type,
  properties: ts.Symbol[],
  isMethod: (property: ts.Symbol) => boolean,
): string | undefined {
  const name = type.getSymbol()?.name ?? '__type';
  const subject = name.startsWith('__') ? 'an object' : `an instance of ${name}`;
  const methods = properties.filter((property) => {
    const { flags, valueDeclaration: node } = property;
    const isAccessor = flags & SymbolFlags.Accessor && node && ts.isClassLike(node.parent);
    return (
      !isOptional(property) && (flags & SymbolFlags.Method || isAccessor || isMethod(property))
    );
  });
  // A lone method of an interface is reported at its own path, as a function.
  if (methods.length > (isClass(type) ? 0 : 1) || methods.some(isSymbolKeyed)) {
    const example = methods.find((method) => !isSymbolKeyed(method));
    return `${subject}, which has methods${example ? ` such as ${example.name}` : ''}`;
  }
  const hidden = properties.find((property) => String(property.escapedName).startsWith('__#'));
  return hidden && `${subject}, which has the private field ${hidden.name}`;
}

function isClass(type: ts.Type): boolean {
  return ((type.getSymbol()?.flags ?? 0) & SymbolFlags.Class) !== 0;
}

function isOptional(property: ts.Symbol): boolean {
  return (property.flags & SymbolFlags.Optional) !== 0;
}

function isSymbolKeyed(property: ts.Symbol): boolean {
  return String(property.escapedName).startsWith('__@');
}
