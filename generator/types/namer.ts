import { ts } from 'ts-morph';
import type { TypeText } from '../../templates/model.js';
import { importsOf, type Sources } from '../project/sources.js';
import type { Specifiers } from '../project/specifiers.js';

const ANY_MEANING = ts.SymbolFlags.Type | ts.SymbolFlags.Value | ts.SymbolFlags.Namespace;

/** How a generated file can refer to a symbol that `user` uses, if it can. */
export function nameSymbol(
  symbol: ts.Symbol,
  user: ts.SourceFile,
  sources: Sources,
  specifiers: Specifiers,
): TypeText | undefined {
  const declaration = symbol.declarations?.[0];
  if (!declaration) return undefined;
  if (symbol.flags & ts.SymbolFlags.TypeParameter) {
    // A generic class is constructed with no type arguments, so nothing outside it binds these.
    return ts.isClassLike(declaration.parent) ? undefined : [symbol.name];
  }
  const global = sources.checker.resolveName(symbol.name, undefined, ANY_MEANING, false);
  if (global === symbol) return [symbol.name];

  const file = declaration.getSourceFile();
  const alias = ts.getNameOfDeclaration(declaration)?.getText() ?? 'Default';
  // A library's file may lie anywhere. The way to it is the one that the user's own import takes.
  const modules = sources.isOwn(file)
    ? [file]
    : importsOf(user).filter(({ text, pos }) => pos >= 0 && !text.startsWith('.'));
  for (const module of modules) {
    const name = sources.exportName(module, symbol);
    if (name === undefined) continue;
    const specifier = ts.isSourceFile(module) ? specifiers.of(module.fileName) : module.text;
    return [{ module: specifier, name, alias }];
  }

  const holder = holderOf(declaration, sources);
  if (!holder?.exports?.has(symbol.escapedName)) return undefined;
  const outer = nameSymbol(holder, user, sources, specifiers);
  return outer && [...outer, `.${symbol.name}`];
}

/** The namespace or enum that a declaration is a member of. */
function holderOf({ parent }: ts.Declaration, sources: Sources): ts.Symbol | undefined {
  const holder = parent && ts.isModuleBlock(parent) ? parent.parent : parent;
  if (!holder || !(ts.isModuleDeclaration(holder) || ts.isEnumDeclaration(holder)))
    return undefined;
  return ts.isIdentifier(holder.name) ? sources.symbolAt(holder.name) : undefined;
}
