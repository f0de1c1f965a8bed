import { ts } from 'ts-morph';
import { orUndefined, UNKNOWN, type Shape } from '../../templates/shape.js';
import { BINARY, builtinName, GENERAL, isError, REFUSED } from './builtins.js';
import { compareText, unionOf } from './union.js';

/** One level of a type: the types directly inside it, and how their shapes make its shape. */
export interface Outline {
  parts: Part[];
  assemble(shapes: Shape[]): Shape;
  /** Why a value of this type cannot cross. */
  refusal?: string;
}

export interface Part {
  /** What leads to it, such as `.items` or `[]`. Empty for a member of a union. */
  step: string;
  type: ts.Type;
}

const { TypeFlags, SymbolFlags, ElementFlags } = ts;

const leaf = (shape: Shape): Outline => ({ parts: [], assemble: () => shape });
const refuse = (refusal: string): Outline => ({ ...leaf(UNKNOWN), refusal });

export function outlineOf(type: ts.Type, checker: ts.TypeChecker, program: ts.Program): Outline {
  if (type.isUnion()) {
    return { parts: type.types.map((member) => ({ step: '', type: member })), assemble: unionOf };
  }
  if (isError(type, program)) return leaf(UNKNOWN);
  // A brand, as in `string & { __brand: 'Id' }`, exists only in the type.
  for (const part of type.isIntersection() ? type.types : [type]) {
    const outline = primitive(part, checker) ?? builtin(part, checker, program);
    if (outline) return outline;
  }
  return object(type, checker);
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
  if (flags & TypeFlags.ESSymbolLike) return refuse('a symbol');
  return flags & TypeFlags.Object ? undefined : leaf(UNKNOWN);
}

function builtin(type: ts.Type, checker: ts.TypeChecker, program: ts.Program): Outline | undefined {
  if (checker.isTupleType(type)) return tuple(type as ts.TupleTypeReference, checker);
  const name = builtinName(type, program) ?? '';
  const refusal = REFUSED.get(name);
  if (refusal) return refuse(refusal);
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
    parts: types.map((item, i) => ({ step: i < fixedLength ? `[${i}]` : '[]', type: item })),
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

function object(type: ts.Type, checker: ts.TypeChecker): Outline {
  if (type.getCallSignatures().length + type.getConstructSignatures().length > 0) {
    return refuse('a function');
  }
  // Sorted, because the order of a mapped type's properties depends on what was checked before.
  const properties = [...checker.getPropertiesOfType(type)].sort((a, b) =>
    compareText(a.name, b.name),
  );
  const refusal = behaviourOf(type, properties);
  if (refusal) return refuse(refusal);

  const fields = properties.filter((property) => !isSymbolKeyed(property));
  const parts = fields.map((field) => ({
    step: /^[A-Za-z_$][\w$]*$/.test(field.name)
      ? `.${field.name}`
      : `[${JSON.stringify(field.name)}]`,
    type: checker.getTypeOfSymbol(field),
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
      fields: fields.map(({ name, flags }, i) => {
        const optional = (flags & SymbolFlags.Optional) !== 0;
        const shape = shapes[i] ?? UNKNOWN;
        return { name, shape: optional ? orUndefined(shape) : shape, optional };
      }),
      ...(shapes.length > fields.length && { rest: unionOf(shapes.slice(fields.length)) }),
    }),
  };
}

/** Describes what a copy of the object's data would leave behind, if anything. */
function behaviourOf(type: ts.Type, properties: ts.Symbol[]): string | undefined {
  const name = type.getSymbol()?.name ?? '__type';
  const subject = name.startsWith('__') ? 'an object' : `an instance of ${name}`;
  const methods = properties.filter(
    ({ flags, valueDeclaration }) =>
      flags & SymbolFlags.Method ||
      (flags & SymbolFlags.Accessor && valueDeclaration && ts.isClassLike(valueDeclaration.parent)),
  );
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

function isSymbolKeyed(property: ts.Symbol): boolean {
  return String(property.escapedName).startsWith('__@');
}
