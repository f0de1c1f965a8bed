import { ts } from 'ts-morph';
import { isPlainObject } from '../../runtime/options/check.js';
import { placeOf } from '../diagnostics/place.js';
import { placedList, placedObject, type Placed } from '../options/placed.js';
import type { Sources } from '../project/sources.js';
import { applyBinary, applyUnary } from './operators.js';

/** Ends the reading of one value. */
class NotConstant extends Error {
  constructor(
    readonly node: ts.Node,
    cause = `${excerpt(node)} is not a constant, and poolgen never runs your code.`,
    readonly fix = 'Use a literal or a const. For a value known only at run time, use ${NAME} in poolgen.yaml, or createApp.',
  ) {
    super(cause);
  }
}

function excerpt(node: ts.Node): string {
  const text = node.getText();
  return text.length <= 60 && !/[\r\n]/.test(text) ? text : 'This expression';
}

/** Strips what leaves an expression's value as it is. */
export function unwrap(node: ts.Expression): ts.Expression {
  const wraps =
    ts.isParenthesizedExpression(node) ||
    ts.isAssertionExpression(node) ||
    ts.isSatisfiesExpression(node) ||
    ts.isNonNullExpression(node);
  if (wraps) return unwrap(node.expression);
  const freezes = ts.isCallExpression(node) && node.expression.getText() === 'Object.freeze';
  return freezes && node.arguments[0] ? unwrap(node.arguments[0]) : node;
}

/** What a `const`, a readonly property, a default export or a JSON file was given. */
export function initializerOf(declaration: ts.Declaration | undefined): ts.Expression | undefined {
  if (!declaration) return undefined;
  if (ts.isExportAssignment(declaration)) return declaration.expression;
  if (ts.isSourceFile(declaration) && declaration.fileName.endsWith('.json')) {
    return (declaration as ts.JsonSourceFile).statements[0]?.expression;
  }
  if (ts.isVariableDeclaration(declaration)) {
    const isConst = ts.getCombinedNodeFlags(declaration) & ts.NodeFlags.Const;
    return isConst ? declaration.initializer : undefined;
  }
  const isReadonly = ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Readonly;
  return isReadonly && ts.isPropertyDeclaration(declaration) ? declaration.initializer : undefined;
}

/** Works out the value of a decorator's argument from its source alone. */
export class ConstantReader {
  /** Each declaration that a value has been taken from. */
  readonly declarations = new Set<ts.Node>();
  private readonly underway = new Set<ts.Node>();
  private readonly known = new Map<ts.Node, Placed>();
  /** Why parts of an object are unknown. That matters only once such a part is used. */
  private readonly failures = new WeakMap<object, NotConstant>();

  constructor(private readonly sources: Sources) {}

  /** Reports each part that is not a constant, and gives `undefined` in its place. */
  read(node: ts.Expression): Placed {
    const placed = this.attempt(node);
    const parts = new Set([placed]);
    for (const part of parts) {
      const failure = this.failures.get(part.place);
      if (failure) this.sources.report.error(placeOf(failure.node), failure.message, failure.fix);
      for (const inner of part.parts?.values() ?? []) parts.add(inner);
    }
    return placed;
  }

  private attempt(node: ts.Expression): Placed {
    try {
      return this.evaluate(node);
    } catch (error) {
      if (!(error instanceof NotConstant)) throw error;
      const place = placeOf(node);
      this.failures.set(place, error);
      return { value: undefined, place };
    }
  }

  private evaluate(given: ts.Expression): Placed {
    const node = unwrap(given);
    if (ts.isObjectLiteralExpression(node)) return this.object(node);
    if (ts.isArrayLiteralExpression(node)) return this.list(node);
    if (ts.isConditionalExpression(node)) {
      return this.evaluate(this.evaluate(node.condition).value ? node.whenTrue : node.whenFalse);
    }
    if (ts.isIdentifier(node) && !['undefined', 'Infinity', 'NaN'].includes(node.text)) {
      const symbol = ts.isShorthandPropertyAssignment(node.parent)
        ? this.sources.checker.getShorthandAssignmentValueSymbol(node.parent)
        : this.sources.symbolAt(node);
      return this.named(node, symbol && this.sources.original(symbol));
    }
    if (ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node)) {
      return this.member(node);
    }
    if (ts.isArrowFunction(node) || ts.isFunctionExpression(node)) throw inlineFunction(node);
    return { value: this.primitive(node), place: placeOf(node) };
  }

  private primitive(node: ts.Expression): unknown {
    const valueOf = (operand: ts.Expression): unknown => this.evaluate(operand).value;
    if (ts.isStringLiteralLike(node)) return node.text;
    if (ts.isNumericLiteral(node)) return Number(node.text);
    if (ts.isBigIntLiteral(node)) return BigInt(node.text.slice(0, -1));
    if (ts.isIdentifier(node)) return node.text === 'undefined' ? undefined : Number(node.text);
    if (node.kind === ts.SyntaxKind.NullKeyword) return null;
    if (node.kind === ts.SyntaxKind.TrueKeyword) return true;
    if (node.kind === ts.SyntaxKind.FalseKeyword) return false;
    if (ts.isTemplateExpression(node)) {
      const spans = node.templateSpans.map((s) => String(valueOf(s.expression)) + s.literal.text);
      return node.head.text + spans.join('');
    }
    let result: { value: unknown } | undefined;
    if (ts.isPrefixUnaryExpression(node)) result = applyUnary(node.operator, valueOf(node.operand));
    if (ts.isBinaryExpression(node)) {
      result = applyBinary(node.operatorToken.kind, valueOf(node.left), valueOf(node.right));
    }
    if (!result) throw new NotConstant(node);
    return result.value;
  }

  private object(node: ts.ObjectLiteralExpression): Placed {
    const parts = new Map<string, Placed>();
    for (const property of node.properties) {
      if (ts.isSpreadAssignment(property)) {
        for (const [key, part] of this.evaluate(property.expression).parts ?? []) {
          parts.set(key, part);
        }
      } else if (ts.isPropertyAssignment(property) || ts.isShorthandPropertyAssignment(property)) {
        const value = ts.isPropertyAssignment(property) ? property.initializer : property.name;
        parts.set(this.keyOf(property.name), {
          ...this.attempt(value),
          key: placeOf(property.name),
        });
      } else {
        throw inlineFunction(property.name);
      }
    }
    return placedObject(parts, placeOf(node));
  }

  private keyOf(name: ts.PropertyName): string {
    return ts.isComputedPropertyName(name)
      ? String(this.evaluate(name.expression).value)
      : name.text;
  }

  private list(node: ts.ArrayLiteralExpression): Placed {
    const items = node.elements.flatMap((element) =>
      ts.isSpreadElement(element)
        ? [...(this.evaluate(element.expression).parts?.values() ?? [])]
        : [this.attempt(element)],
    );
    return placedList(items, placeOf(node));
  }

  private member(node: ts.PropertyAccessExpression | ts.ElementAccessExpression): Placed {
    const name = ts.isPropertyAccessExpression(node) ? node.name : node.argumentExpression;
    const { Module, Enum, Class } = ts.SymbolFlags;
    const holder = this.sources.symbolAt(node.expression);
    if (
      holder &&
      holder.flags & (Module | Enum | Class) &&
      !initializerOf(holder.valueDeclaration)
    ) {
      return this.named(node, this.sources.symbolAt(name));
    }
    const key = ts.isPropertyAccessExpression(node) ? node.name.text : this.evaluate(name).value;
    const object = this.attempt(node.expression);
    return this.part(object, String(key)) ?? this.byType(node);
  }

  private part(object: Placed, key: string): Placed | undefined {
    const part = object.parts?.get(key);
    const failure = part && this.failures.get(part.place);
    if (failure) throw failure;
    return part ?? (isPlainObject(object.value) ? { ...object, value: undefined } : undefined);
  }

  private named(node: ts.Expression, symbol: ts.Symbol | undefined): Placed {
    const declaration = symbol?.valueDeclaration;
    if (!declaration) throw new NotConstant(node);
    if (ts.isEnumMember(declaration)) {
      this.declarations.add(declaration);
      const value = this.sources.checker.getConstantValue(declaration);
      return value === undefined ? this.byType(node) : { value, place: placeOf(node) };
    }
    if (this.sources.checker.getTypeOfSymbol(symbol).getCallSignatures().length > 0) {
      return this.functionReference(node, symbol);
    }
    if (this.underway.has(declaration)) throw new NotConstant(node);
    this.underway.add(declaration);
    try {
      const placed = this.known.get(declaration) ?? this.declared(declaration) ?? this.byType(node);
      this.known.set(declaration, placed);
      return placed;
    } finally {
      this.underway.delete(declaration);
    }
  }

  private declared(declaration: ts.Declaration): Placed | undefined {
    if (!ts.isBindingElement(declaration)) {
      const initializer = initializerOf(declaration);
      if (initializer) this.declarations.add(declaration);
      return initializer && this.evaluate(initializer);
    }
    const { parent, propertyName = declaration.name, dotDotDotToken, initializer } = declaration;
    const whole = dotDotDotToken ? undefined : this.declared(parent.parent);
    const key = ts.isArrayBindingPattern(parent)
      ? String(parent.elements.indexOf(declaration))
      : this.keyOf(propertyName as ts.PropertyName);
    const part = whole && this.part(whole, key);
    return part && part.value === undefined && initializer ? this.evaluate(initializer) : part;
  }

  /** A library's constant has no source here, but a literal type tells its value. */
  private byType(node: ts.Expression): Placed {
    const type = this.sources.checker.getTypeAtLocation(node);
    if (!type.isStringLiteral() && !type.isNumberLiteral()) throw new NotConstant(node);
    return { value: type.value, place: placeOf(node) };
  }

  /** A function stands for the reference to its export. */
  private functionReference(node: ts.Expression, symbol: ts.Symbol): Placed {
    const file = symbol.valueDeclaration!.getSourceFile();
    const name = this.sources.exportName(file, symbol);
    if (name === undefined) {
      const cause = `${excerpt(node)} is not exported, so generated code cannot import it.`;
      throw new NotConstant(node, cause, 'Export the function from the top level of its module.');
    }
    return { value: `${file.fileName}#${name}`, place: placeOf(node) };
  }
}

function inlineFunction(node: ts.Node): NotConstant {
  return new NotConstant(
    node,
    'A function written in place cannot be imported by generated code.',
    "Export it from a module, and name it here as './path.ts#export'.",
  );
}
