import { ts } from 'ts-morph';
import type { Kind } from '../../runtime/options/schema.js';
import type { Target } from '../declarations/references.js';
import { BATCH_HANDLER, isHook, SOURCE_HOOKS, SOURCE_READER, type Hook } from './hook-names.js';

export { BATCH_HANDLER, HOOKS, isHook, type Hook } from './hook-names.js';

/** An instance method, own or inherited, an exported function, or a hook in any form. */
export interface Method {
  readonly name: string;
  /** Its implementation, if that is in the program. */
  readonly node: ts.Declaration;
  readonly type: ts.Type;
  /** With the type arguments that the class gives its bases filled in. */
  readonly signatures: readonly ts.Signature[];
  readonly isPublic: boolean;
}

/** A class that declarations run, or a module whose functions stand for its methods. */
export class WorkerClass {
  constructor(
    readonly name: string,
    readonly target: Target,
    /** Of an instance. For a module, it has no members. */
    readonly type: ts.Type,
    /** Public or not, hooks included. */
    readonly methods: readonly Method[],
    /** A module's exports of type `any`, which may or may not be functions. */
    readonly untyped: ReadonlyMap<string, ts.Node> = new Map(),
  ) {}

  get isModule(): boolean {
    return this.target.name === '*';
  }

  get declarations(): ts.ClassDeclaration[] {
    return this.type.getSymbol()?.declarations?.filter(ts.isClassDeclaration) ?? [];
  }

  /** All that `exclude` can name. */
  get memberNames(): string[] {
    return [...this.methods.map(({ name }) => name), ...this.untyped.keys()];
  }

  method(name: Hook | typeof BATCH_HANDLER): Method | undefined {
    return this.methods.find((method) => method.name === name);
  }

  jobsAs(kind: Kind, excluded: ReadonlySet<string>): Method[] {
    if (kind === 'pipeline') {
      const names = [SOURCE_READER, ...SOURCE_HOOKS];
      return names.flatMap((name) => this.methods.filter((method) => method.name === name));
    }
    if (kind === 'batcher') return this.methods.filter(({ name }) => name === BATCH_HANDLER);
    return this.methods.filter(
      ({ name, isPublic }) => isPublic && !isHook(name) && !excluded.has(name),
    );
  }
}

export function requiredParameters(signature: ts.Signature, checker: ts.TypeChecker): ts.Symbol[] {
  return signature.parameters.filter(
    ({ valueDeclaration: node }) =>
      node && ts.isParameter(node) && !node.dotDotDotToken && !checker.isOptionalParameter(node),
  );
}

/** Whether it is written `name?() {}`. */
export function isOptional({ node }: Method): boolean {
  return ts.isMethodDeclaration(node) && node.questionToken !== undefined;
}

export function isPublic(node: ts.Declaration): boolean {
  const name = ts.getNameOfDeclaration(node);
  if (name && ts.isPrivateIdentifier(name)) return false;
  return !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);
}

/** The function that a declaration is, or is given in place. One that a call returns may be a wrapper. */
export function functionIn(node: ts.Node | undefined): ts.FunctionLikeDeclaration | undefined {
  if (!node) return undefined;
  if (ts.isFunctionLike(node)) return 'body' in node && node.body ? node : undefined;
  if (ts.isVariableDeclaration(node) || ts.isPropertyAssignment(node)) {
    return functionIn(node.initializer);
  }
  if (ts.isExportAssignment(node) || ts.isParenthesizedExpression(node)) {
    return functionIn(node.expression);
  }
  // `exports.name = function () {}` is declared by the assignment, or by its left side.
  const assignment = ts.isBinaryExpression(node) ? node : node.parent;
  const isAssigned =
    ts.isBinaryExpression(assignment) &&
    assignment.operatorToken.kind === ts.SyntaxKind.EqualsToken &&
    assignment.right !== node;
  return isAssigned ? functionIn(assignment.right) : undefined;
}
