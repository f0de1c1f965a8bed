import { ts } from 'ts-morph';
import type { Sources } from '../project/sources.js';

/** An export that `defineValue` made. */
export interface ValueExport {
  readonly name: string;
  readonly symbol: ts.Symbol;
  /** Of the class's instances. */
  readonly instance: ts.Type;
  /** Of what `encode` returns. */
  readonly data: ts.Type;
}

export function valueExportsOf(file: ts.SourceFile, sources: Sources): ValueExport[] {
  const { checker } = sources;
  return [...sources.valuesOf(file)].flatMap(([name, symbol]) => {
    const type = checker.getTypeOfSymbol(symbol);
    if (type.getSymbol()?.name !== 'ValueDefinition' || !type.getProperty('valueClass')) return [];
    const [instance, data] = checker.getTypeArguments(type as ts.TypeReference) as [
      ts.Type,
      ts.Type,
    ];
    return [{ name, symbol, instance, data }];
  });
}

/** The classes that the modules under `values` define. */
export function valueClassesOf(sources: Sources): Set<ts.Symbol> {
  const classes = [...sources.valueModules.keys()].flatMap((file) => [
    ...valueExportsOf(file, sources).map(({ instance }) => instance.getSymbol()),
    ...requiredClasses(file, sources),
  ]);
  return new Set(classes.filter((symbol) => symbol !== undefined));
}

/**
 * In `defineValue(require('decimal.js'), ...)` the argument is a class, though the package's types
 * call it a module with that class as its default export.
 */
function requiredClasses(node: ts.Node, sources: Sources): ts.Symbol[] {
  const found: ts.Symbol[] = [];
  ts.forEachChild(node, (child) => void found.push(...requiredClasses(child, sources)));
  const [argument] = isDefineValue(node, sources) ? node.arguments : [];
  const main = argument && sources.checker.getTypeAtLocation(argument).getProperty('default');
  return main ? [...found, sources.original(main)] : found;
}

export function isDefineValue(
  node: ts.Node | undefined,
  sources: Sources,
): node is ts.CallExpression {
  return (
    node !== undefined &&
    ts.isCallExpression(node) &&
    sources.symbolAt(node.expression)?.name === 'defineValue'
  );
}
