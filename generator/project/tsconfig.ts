import { dirname } from 'node:path';
import { ts } from 'ts-morph';
import type { Config } from '../config/config.js';
import { placeOfFile, type Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { packageAround } from './packages.js';
import { absolutePath, isFile } from './paths.js';

/** The user's TypeScript project, as its tsconfig describes it. */
export interface TsProject {
  readonly tsconfig: string | undefined;
  /** The tsconfig and those that it extends. */
  readonly configFiles: readonly string[];
  readonly options: ts.CompilerOptions;
  readonly files: readonly string[];
}

/** With no tsconfig, a loader or a bundler runs the sources as they are. */
const NO_TSCONFIG = {
  compilerOptions: {
    strict: true,
    target: 'esnext',
    lib: ['esnext'],
    module: 'preserve',
    allowImportingTsExtensions: true,
  },
  exclude: ['**/node_modules', 'dist', 'build', 'coverage'],
};

/** "Cannot read file", "File not found" and "Circularity": settings that are lost with a base. */
const BROKEN_EXTENDS = new Set([5083, 6053, 18000]);

export function readTsProject(config: Config, report: Report): TsProject {
  const found = findTsconfig(config, report);
  if (found === undefined) {
    const { options, fileNames } = ts.parseJsonConfigFileContent(NO_TSCONFIG, ts.sys, config.root);
    return { tsconfig: undefined, configFiles: [], options, files: fileNames };
  }
  const project = parse(found, report);
  // A solution file lists no sources itself. The project meant is the one around the output.
  const referenced = project.files.length > 0 ? [] : project.references.filter(isFile);
  const nearness = ({ files }: TsProject): number =>
    files.reduce((most, file) => Math.max(most, sharedDepth(file, config.out)), 0);
  const [nearest] = referenced
    .map((file) => parse(file, report))
    .sort((a, b) => nearness(b) - nearness(a));
  return nearest ?? project;
}

/** The project's JavaScript files, whether or not a tsconfig includes them. */
export function findJavaScript({ root, out }: Pick<Config, 'root' | 'out'>): string[] {
  return ts.sys.readDirectory(
    root,
    ['.js', '.mjs', '.cjs', '.jsx'],
    [...NO_TSCONFIG.exclude, out],
    ['**/*'],
  );
}

function sharedDepth(a: string, b: string): number {
  const steps = b.split('/');
  return a.split('/').findIndex((step, index) => step !== steps[index]);
}

function findTsconfig({ root, tsconfig, emit }: Config, report: Report): string | undefined {
  if (tsconfig) {
    const path = absolutePath(root, tsconfig.path);
    const file = [path, `${path}/tsconfig.json`].find(isFile);
    const fix = 'Give a path relative to this file.';
    return file ?? report.fatal(tsconfig.place, `There is no file ${tsconfig.path}.`, fix);
  }
  const names = ['tsconfig.json', ...(emit === 'js' ? ['jsconfig.json'] : [])];
  // The search ends with the package. A tsconfig above it belongs to another project.
  for (let folder = root; ; folder = dirname(folder)) {
    const file = names.map((name) => absolutePath(folder, name)).find(isFile);
    if (file) return file;
    if (isFile(`${folder}/package.json`) || folder === dirname(folder)) return undefined;
  }
}

function parse(file: string, report: Report): TsProject & { references: string[] } {
  const source = ts.readJsonConfigFile(file, (path) => ts.sys.readFile(path));
  const parsed = ts.parseJsonSourceFileConfigFileContent(source, ts.sys, dirname(file), {}, file);
  // Options that this compiler does not know are the business of the user's own.
  const problem = ts
    .getConfigFileParsingDiagnostics(parsed)
    .find(({ code }) => code < 2000 || BROKEN_EXTENDS.has(code));
  if (problem) {
    const cause = `The tsconfig cannot be read: ${messageOfDiagnostic(problem)}`;
    report.fatal(placeOfDiagnostic(problem) ?? placeOfFile(file), cause, 'Correct the tsconfig.');
  }
  return {
    tsconfig: file,
    configFiles: [file, ...(source.extendedSourceFiles ?? [])],
    options: parsed.options,
    files: parsed.fileNames,
    references: (parsed.projectReferences ?? []).map(ts.resolveProjectReferencePath),
  };
}

export function messageOfDiagnostic({ messageText }: ts.Diagnostic): string {
  return ts.flattenDiagnosticMessageText(messageText, ' ');
}

export function placeOfDiagnostic({
  file,
  start = 0,
  length = 0,
}: ts.Diagnostic): Place | undefined {
  return file && { file: file.fileName, text: file.text, start, end: start + length };
}

export function usesNodeResolution({ module = 0, moduleResolution }: ts.CompilerOptions): boolean {
  const { Node16, NodeNext } = ts.ModuleResolutionKind;
  if (moduleResolution === Node16 || moduleResolution === NodeNext) return true;
  return module >= ts.ModuleKind.Node16 && module <= ts.ModuleKind.NodeNext;
}

/** Whether the files of a folder compile to CommonJS. */
export function compilesToCommonJs(options: ts.CompilerOptions, folder: string): boolean {
  if (options.module !== undefined && !usesNodeResolution(options)) {
    return options.module < ts.ModuleKind.ES2015;
  }
  return packageAround(folder).type !== 'module';
}
