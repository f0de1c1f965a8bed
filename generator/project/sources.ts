import { dirname } from 'node:path';
import { ts } from 'ts-morph';
import type { Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { isPoolgenPackage, packageAround } from './packages.js';

const POOLGEN_TYPES = /\/dist\/types\/(esm|cjs)\/runtime\/.*/;
const POOLGEN_MODULE = /\/runtime\/(?:options\/|base\/)?(decorators|context)(?:\.d)?\.ts$/;

/** One program, with the questions that every reader of it asks. */
export class Sources {
  readonly checker: ts.TypeChecker;
  /** The project's own modules, in order of path: no library's, and no generated one. */
  readonly own: readonly ts.SourceFile[];
  /** Files that declarations name, and that the program lacks. It is loaded again with them. */
  readonly wanted = new Set<string>();
  /** The modules that the config lists under `values`. The reader finds them. */
  readonly valueModules = new Map<ts.SourceFile, Place>();
  private readonly ownSet: ReadonlySet<ts.SourceFile>;
  private readonly poolgenFolders = new Map<string, boolean>();

  constructor(
    readonly program: ts.Program,
    readonly generated: ReadonlySet<string>,
    readonly report: Report,
  ) {
    this.checker = program.getTypeChecker();
    this.own = program
      .getSourceFiles()
      .filter((file) => !program.isSourceFileDefaultLibrary(file) && !generated.has(file.fileName))
      .filter((file) => !program.isSourceFileFromExternalLibrary(file))
      .filter((file) => !POOLGEN_TYPES.test(file.fileName) || !this.isPoolgen(file))
      .sort((a, b) => (a.fileName < b.fileName ? -1 : 1));
    this.ownSet = new Set(this.own);
  }

  isOwn(file: ts.SourceFile): boolean {
    return this.ownSet.has(file);
  }

  /** Whether the language or Node itself declares it. */
  isBuiltIn(node: ts.Node): boolean {
    const file = node.getSourceFile();
    return this.program.isSourceFileDefaultLibrary(file) || file.fileName.includes('/@types/node/');
  }

  /** Follows imports and re-exports. */
  original(symbol: ts.Symbol): ts.Symbol {
    const exported = this.checker.getExportSymbolOfSymbol(symbol);
    return exported.flags & ts.SymbolFlags.Alias
      ? this.checker.getAliasedSymbol(exported)
      : exported;
  }

  symbolAt(node: ts.Node): ts.Symbol | undefined {
    const symbol = this.checker.getSymbolAtLocation(node);
    return symbol && this.original(symbol);
  }

  exportsOf(module: ts.SourceFile | ts.StringLiteralLike): ts.Symbol[] {
    const symbol = ts.isSourceFile(module)
      ? moduleSymbolOf(module)
      : this.checker.getSymbolAtLocation(module);
    return symbol ? this.checker.getExportsOfModule(symbol) : [];
  }

  /** What importers get, by name. Of `module.exports = value`, that is the value and its properties. */
  valuesOf(module: ts.SourceFile): Map<string, ts.Symbol> {
    const declared = moduleSymbolOf(module)?.exports;
    const whole = declared?.get(ts.InternalSymbolName.ExportEquals);
    // `module.exports.name = ...` adds to the value, whose type does not always show it.
    const added = [...(declared?.values() ?? [])].filter((each) => each !== whole);
    const members = whole
      ? [...added, ...this.checker.getTypeOfSymbol(this.original(whole)).getProperties()]
      : this.exportsOf(module);
    const named = members
      .map((each) => [each.name, this.original(each)] as const)
      // What a promise or a class inherits is not exported by name.
      .filter(([, { valueDeclaration: node }]) => !whole || (node && !this.isBuiltIn(node)));
    return new Map([...(whole ? [['default', this.original(whole)] as const] : []), ...named]);
  }

  /** The name under which a module exports a symbol. Its own name is preferred. */
  exportName(module: ts.SourceFile | ts.StringLiteralLike, symbol: ts.Symbol): string | undefined {
    const names = this.exportsOf(module)
      .filter((each) => this.original(each) === symbol)
      .map((each) => each.name);
    return names.find((name) => name === symbol.name) ?? names[0];
  }

  /** The symbol's name, if it is one of poolgen's own decorators or context types. */
  poolgenName(symbol: ts.Symbol | undefined): string | undefined {
    const file = symbol?.declarations?.[0]?.getSourceFile();
    return file && POOLGEN_MODULE.test(file.fileName) && this.isPoolgen(file)
      ? symbol!.name
      : undefined;
  }

  isPoolgen({ fileName }: ts.SourceFile): boolean {
    // The CommonJS declarations lie under a nameless package.json of their own.
    const folder = dirname(fileName.replace(POOLGEN_TYPES, '/dist'));
    const known = this.poolgenFolders.get(folder) ?? isPoolgenPackage(packageAround(folder).name);
    this.poolgenFolders.set(folder, known);
    return known;
  }
}

/** Absent for a script. The checker's own way to it knows nothing of CommonJS. */
export function moduleSymbolOf(file: ts.SourceFile): ts.Symbol | undefined {
  return (file as { symbol?: ts.Symbol }).symbol;
}

/** The specifiers of a file's imports, static and dynamic, which the program has collected. */
export function importsOf(file: ts.SourceFile): readonly ts.StringLiteralLike[] {
  return (file as { imports?: ts.StringLiteralLike[] }).imports ?? [];
}
