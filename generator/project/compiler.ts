import { dirname } from 'node:path';
import { Project, ts } from 'ts-morph';
import { isFile, isJavaScript } from './paths.js';

/** Where ts-morph keeps the standard library, in memory. */
const LIB_FOLDER = '/node_modules/typescript/lib';

/** What the compiler sees of the out folder. It never sees what an earlier build left there. */
export interface Overlay {
  readonly folder: string;
  /** By absolute path. */
  readonly files: ReadonlyMap<string, string>;
  readonly hidden: ReadonlySet<string>;
}

/** Makes programs, and parses again only the files that changed since the last one. */
export class Compiler {
  /** The file that an import leads to in the last program, path aliases and the overlay included. */
  resolve: (specifier: string, importer: string) => string | undefined = () => undefined;
  private readonly library = new Project({ useInMemoryFileSystem: true }).getModuleResolutionHost();
  private readonly parsed = new Map<string, ts.SourceFile>();
  private settings = '';
  private last: ts.Program | undefined;

  load(roots: readonly string[], given: ts.CompilerOptions, overlay: Overlay): ts.Program {
    const options = optionsForReading(given, roots);
    const settings = JSON.stringify(options);
    if (settings !== this.settings) {
      this.parsed.clear();
      this.forgetImports();
    }
    this.settings = settings;
    const host = this.host(options, overlay);
    this.resolve = (specifier, importer) =>
      ts.resolveModuleName(specifier, importer, options, host).resolvedModule?.resolvedFileName;
    return (this.last = ts.createProgram(roots, options, host, this.last));
  }

  parsedFiles(): Iterable<string> {
    return this.parsed.keys();
  }

  /** Once files have come or gone, an import may lead elsewhere. */
  forgetImports(): void {
    this.last = undefined;
  }

  private host(options: ts.CompilerOptions, overlay: Overlay): ts.CompilerHost {
    const { files, hidden, folder } = overlay;
    const isLib = (path: string): boolean => path.startsWith(`${LIB_FOLDER}/lib.`);
    const readFile = (path: string): string | undefined => {
      if (isLib(path) && this.library.fileExists(path)) return this.library.readFile(path);
      return files.get(path) ?? (hidden.has(path) ? undefined : ts.sys.readFile(path));
    };
    return {
      ...ts.createCompilerHost(options),
      jsDocParsingMode: ts.JSDocParsingMode.ParseForTypeInfo,
      getDefaultLibLocation: () => LIB_FOLDER,
      getDefaultLibFileName: () => `${LIB_FOLDER}/${ts.getDefaultLibFileName(options)}`,
      getCurrentDirectory: () => dirname(folder),
      readFile,
      fileExists: (path) => files.has(path) || (!hidden.has(path) && isFile(path)),
      directoryExists: (path) =>
        `${folder}/`.startsWith(path.replace(/\/?$/, '/')) || ts.sys.directoryExists(path),
      getSourceFile: (path, settings) => {
        const known = this.parsed.get(path);
        if (known && path.includes('/node_modules/')) return known;
        const text = readFile(path);
        if (text === undefined) return undefined;
        const format = typeof settings === 'object' ? settings.impliedNodeFormat : undefined;
        if (known?.text === text && known.impliedNodeFormat === format) return known;
        const source = ts.createSourceFile(path, text, settings);
        this.parsed.set(path, source);
        return source;
      },
    };
  }
}

function optionsForReading(
  given: ts.CompilerOptions,
  roots: readonly string[],
): ts.CompilerOptions {
  return {
    ...given,
    noEmit: true,
    skipLibCheck: true,
    libReplacement: false,
    allowJs: given.allowJs || roots.some(isJavaScript),
    // Before version 6, which reads the project here, every installed @types package was global.
    types: given.types ?? ['*'],
    // The old resolution is gone from this version, and Bundler finds all that it found.
    ...(isLegacy(given.moduleResolution) && { moduleResolution: ts.ModuleResolutionKind.Bundler }),
  };
}

function isLegacy(resolution: ts.ModuleResolutionKind | undefined): boolean {
  return resolution !== undefined && resolution < ts.ModuleResolutionKind.Node16;
}
