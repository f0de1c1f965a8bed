import { ts } from 'ts-morph';
import { placeOf } from '../diagnostics/place.js';
import type { Sources } from '../project/sources.js';

/**
 * Warns of each name in these declarations and types that the compiler cannot resolve, and so reads
 * as `any`. It follows the project's own types. What has no annotation names nothing.
 */
export function warnOfUnresolved(roots: readonly ts.Node[], sources: Sources): void {
  const nodes = new Set(roots);
  const add = (node: ts.Node | undefined): void => void (node && nodes.add(node));
  for (const node of nodes) {
    // The types of a function's parameters and result say nothing about what crosses.
    if (ts.isFunctionLike(node) && !ts.isGetAccessor(node)) continue;
    if (ts.isParameter(node) || ts.isPropertyDeclaration(node) || ts.isGetAccessor(node)) {
      add(node.type ?? ts.getJSDocType(node));
      continue;
    }
    if (!ts.isClassStaticBlockDeclaration(node)) ts.forEachChild(node, add);
    const name = nameIn(node);
    if (!name) continue;
    const symbol = sources.symbolAt(name);
    const own = symbol?.declarations?.filter(
      (each) => isTypeDeclaration(each) && sources.isOwn(each.getSourceFile()),
    );
    if (own?.length) own.forEach(add);
    else if (isUnresolved(node, symbol, sources)) {
      sources.report.warning(
        placeOf(name),
        `The type ${name.getText()} cannot be resolved, so it counts as any.`,
        'Correct its name or its import, or install the package that has its types.',
      );
    }
  }
}

function nameIn(node: ts.Node): ts.Node | undefined {
  if (ts.isTypeReferenceNode(node)) return node.typeName;
  if (ts.isExpressionWithTypeArguments(node)) return node.expression;
  if (ts.isTypeQueryNode(node)) return node.exprName;
  return ts.isImportTypeNode(node) ? (node.qualifier ?? node.argument) : undefined;
}

function isTypeDeclaration(node: ts.Node): boolean {
  return (
    ts.isInterfaceDeclaration(node) ||
    ts.isTypeAliasDeclaration(node) ||
    ts.isClassDeclaration(node) ||
    ts.isTypeParameterDeclaration(node) ||
    ts.isJSDocTypedefTag(node)
  );
}

function isUnresolved(node: ts.Node, symbol: ts.Symbol | undefined, { checker }: Sources): boolean {
  const type = checker.getTypeFromTypeNode(node as ts.TypeNode);
  // The checker's stand-ins for a mistake are kinds of `any`, apart from the one that people write.
  if (!(type.flags & ts.TypeFlags.Any) || type === checker.getAnyType()) return false;
  // A known generic fails along with its argument, which is the one to name.
  const hasArguments = (node as ts.NodeWithTypeArguments).typeArguments !== undefined;
  return !hasArguments || !symbol?.declarations?.length;
}
