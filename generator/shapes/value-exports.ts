import type { ts } from 'ts-morph';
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
  const exported = sources.exportsOf(file);
  return exported.flatMap((each) => {
    const symbol = sources.original(each);
    const type = checker.getTypeOfSymbol(symbol);
    if (type.getSymbol()?.name !== 'ValueDefinition' || !type.getProperty('valueClass')) return [];
    const [instance, data] = checker.getTypeArguments(type as ts.TypeReference) as [
      ts.Type,
      ts.Type,
    ];
    return [{ name: each.name, symbol, instance, data }];
  });
}

/** The classes that the modules under `values` define. */
export function valueClassesOf(sources: Sources): Set<ts.Symbol> {
  const all = [...sources.valueModules.keys()].flatMap((file) => valueExportsOf(file, sources));
  return new Set(all.flatMap(({ instance }) => instance.getSymbol() ?? []));
}
