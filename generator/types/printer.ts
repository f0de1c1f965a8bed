import { ts } from 'ts-morph';
import type { CopyName, TypeText } from '../../templates/model.js';
import type { Sources } from '../project/sources.js';
import type { Specifiers } from '../project/specifiers.js';
import { nameSymbol } from './namer.js';

const FLAGS =
  ts.NodeBuilderFlags.NoTruncation |
  ts.NodeBuilderFlags.UseAliasDefinedOutsideCurrentScope |
  ts.NodeBuilderFlags.UseSingleQuotesForStringLiteralType |
  ts.NodeBuilderFlags.AllowEmptyTuple;

/** Stands around the number of a hole. In a string literal, the printer would escape it. */
const HOLE = '\0';

/** What reads better left out. Quoted text is matched too, so that one pass can step over it. */
const NOISE =
  /((['"`])(?:\\.|(?!\2)[^\\])*\2)|;(?= })|(?<=Array|Buffer|DataView)<ArrayBufferLike>/gs;

// Making a printer costs more than printing most types, so one serves them all.
let holes: ReadonlyMap<ts.Node, ts.Node> = new Map();
const printer = ts.createPrinter(
  { removeComments: true, newLine: ts.NewLineKind.LineFeed },
  { substituteNode: (_, node) => holes.get(node) ?? node },
);

export interface PrintOptions {
  /** The file that mentions the type. */
  readonly user: ts.SourceFile;
  /** Whether to copy the declarations that cannot be imported, instead of giving up. */
  readonly copy: boolean;
}

/** Prints the types of one client. Each method gives `undefined` for what has no name there. */
export class TypePrinter {
  private readonly copied = new Map<ts.Symbol, CopyName | undefined>();
  private readonly names = new Map<ts.SourceFile, Map<ts.Symbol, TypeText | undefined>>();
  readonly copies: TypeText[] = [];

  constructor(
    private readonly sources: Sources,
    private readonly specifiers: Specifiers,
  ) {}

  type(type: ts.Type, options: PrintOptions, withoutUndefined = false): TypeText | undefined {
    const node = this.sources.checker.typeToTypeNode(type, undefined, FLAGS);
    if (!node || !withoutUndefined || !ts.isUnionTypeNode(node)) {
      return node && this.print(node, options);
    }
    const members = node.types.filter(({ kind }) => kind !== ts.SyntaxKind.UndefinedKeyword);
    const [only] = members;
    if (members.length !== 1) return this.print(ts.factory.createUnionTypeNode(members), options);
    return this.print(ts.isParenthesizedTypeNode(only!) ? only.type : only!, options);
  }

  typeParameter(type: ts.TypeParameter, options: PrintOptions): TypeText | undefined {
    const node = this.sources.checker.typeParameterToDeclaration(type, undefined, FLAGS);
    return node && this.print(node, options);
  }

  /** Runs `print`. If that gives up, the copies that it made go too, as nothing uses them. */
  allOrNothing<T>(print: () => T | undefined): T | undefined {
    const before = this.copies.length;
    const result = print();
    if (result !== undefined) return result;
    this.copies.length = before;
    for (const [symbol, name] of this.copied) {
      if (name && name.copy >= before) this.copied.delete(symbol);
    }
    return undefined;
  }

  private print(root: ts.Node, options: PrintOptions): TypeText | undefined {
    const keyword = root.kind !== ts.SyntaxKind.ThisType && ts.tokenToString(root.kind);
    if (keyword) return [keyword];
    const standIns = new Map<ts.Node, ts.Node>();
    const fillings: TypeText[] = [];
    const isUnnameable = (node: ts.Node): boolean => {
      if (ts.isImportTypeNode(node) || ts.isThisTypeNode(node)) return true;
      if (ts.isComputedPropertyName(node)) return true;
      const head = headOf(node);
      if (head) {
        const filling = this.name(head, options);
        if (!filling) return true;
        if (filling.length > 1 || filling[0] !== head.text) {
          standIns.set(
            head,
            ts.factory.createIdentifier(`${HOLE}${fillings.push(filling) - 1}${HOLE}`),
          );
        }
      }
      return ts.forEachChild(node, isUnnameable) ?? false;
    };
    if (isUnnameable(root)) return undefined;

    holes = standIns;
    return printer
      .printNode(ts.EmitHint.Unspecified, root, options.user)
      .replace(/^ +/gm, (spaces) => spaces.slice(spaces.length / 2))
      .replace(NOISE, (_, quoted?: string) => quoted ?? '')
      .split(HOLE)
      .flatMap((part, index) => (index % 2 ? fillings[Number(part)]! : part || []));
  }

  private name(identifier: ts.Identifier, options: PrintOptions): TypeText | undefined {
    // The checker marks each name that it makes up with the symbol that it stands for.
    const made = (identifier as { symbol?: ts.Symbol }).symbol;
    const found = made ?? (identifier.pos < 0 ? undefined : this.sources.symbolAt(identifier));
    if (!found) return undefined;
    const symbol = this.sources.original(found);
    const name = this.importedName(symbol, options.user);
    const copy = name || !options.copy ? undefined : this.copy(symbol);
    return name ?? (copy && [copy]);
  }

  /** Remembered, since finding it takes a search of all that a module exports. */
  private importedName(symbol: ts.Symbol, user: ts.SourceFile): TypeText | undefined {
    const names = this.names.get(user) ?? new Map<ts.Symbol, TypeText | undefined>();
    this.names.set(user, names);
    if (!names.has(symbol))
      names.set(symbol, nameSymbol(symbol, user, this.sources, this.specifiers));
    return names.get(symbol);
  }

  /** Interfaces and aliases compare by structure, so a copy is as good as the original. */
  private copy(symbol: ts.Symbol): CopyName | undefined {
    if (this.copied.has(symbol)) return this.copied.get(symbol);
    const [node, ...others] = symbol.declarations ?? [];
    const isStructural =
      node && (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node));
    if (!isStructural || others.length > 0) return undefined;
    const name = { copy: this.copies.push([]) - 1, name: symbol.name };
    this.copied.set(symbol, name);
    const text = this.print(node, { user: node.getSourceFile(), copy: true });
    if (text) this.copies[name.copy] = text;
    else this.copied.set(symbol, undefined);
    return text && name;
  }
}

/** The identifier that a node looks up in its scope, or that a copied declaration binds. */
function headOf(node: ts.Node): ts.Identifier | undefined {
  let name: ts.Node | undefined;
  if (ts.isTypeReferenceNode(node)) name = node.typeName;
  else if (ts.isTypeQueryNode(node)) name = node.exprName;
  else if (ts.isExpressionWithTypeArguments(node)) name = node.expression;
  else if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) name = node.name;
  while (name && !ts.isIdentifier(name)) name = ts.forEachChild(name, (first) => first);
  return name;
}
