import { ts } from 'ts-morph';
import { importsOf, type Sources } from './sources.js';

/** The modules that import generated code, directly or through other modules. */
export interface GeneratedImporters {
  /** Their types may depend on it. */
  readonly atBuildTime: ReadonlySet<ts.SourceFile>;
  /** They load it. */
  readonly atRunTime: ReadonlySet<ts.SourceFile>;
}

interface Import {
  readonly by: ts.SourceFile;
  readonly erased: boolean;
}

export function findGeneratedImporters(sources: Sources): GeneratedImporters {
  const { program, checker, generated } = sources;
  const importers = new Map<ts.Node, Import[]>();
  // Linked workspace packages are not the project's own, yet they can import its clients.
  const files = program
    .getSourceFiles()
    .filter((file) => !file.fileName.includes('/node_modules/'));
  for (const file of files) {
    for (const specifier of importsOf(file)) {
      // The compiler adds imports of its own helpers, which are in no file.
      const target = specifier.pos < 0 ? undefined : checker.getSymbolAtLocation(specifier);
      if (!target?.valueDeclaration) continue;
      const known = importers.get(target.valueDeclaration) ?? [];
      known.push({ by: file, erased: file.isDeclarationFile || isErased(specifier.parent) });
      importers.set(target.valueDeclaration, known);
    }
  }
  const reach = (follows: (edge: Import) => boolean): Set<ts.SourceFile> => {
    const reached = new Set([...generated].flatMap((path) => program.getSourceFile(path) ?? []));
    for (const file of reached) {
      for (const edge of importers.get(file) ?? []) if (follows(edge)) reached.add(edge.by);
    }
    return reached;
  };
  return { atBuildTime: reach(() => true), atRunTime: reach((edge) => !edge.erased) };
}

function isErased(node: ts.Node): boolean {
  if (ts.isExportDeclaration(node)) return node.isTypeOnly;
  if (!ts.isImportDeclaration(node)) return ts.isLiteralTypeNode(node);
  return node.importClause?.phaseModifier === ts.SyntaxKind.TypeKeyword;
}
