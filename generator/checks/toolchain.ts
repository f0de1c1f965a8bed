import { readFileSync } from 'node:fs';
import { ts } from 'ts-morph';
import type { Config } from '../config/config.js';
import { CLASS_MARKERS } from '../declarations/marker-names.js';
import type { Markers } from '../declarations/markers.js';
import type { Declaration } from '../declarations/running.js';
import { placeOf, type Place } from '../diagnostics/place.js';
import { dependsOn, packageAround } from '../project/packages.js';
import { isFile, isJavaScript } from '../project/paths.js';
import { importsOf, type Sources } from '../project/sources.js';
import { findJavaScript, type TsProject } from '../project/tsconfig.js';

const DECORATOR = new RegExp(
  `(?<=^[ \\t]*(export )?)@(\\w+\\.)?(${CLASS_MARKERS.join('|')})\\b`,
  'm',
);
const NO_DECORATORS = 'Declare the worker in poolgen.yaml instead, and set emit: js there.';

/** Names what builds well, and would then fail in the project's own compiler or in Node. */
export function checkToolchain(
  config: Config,
  project: TsProject,
  declarations: readonly Declaration[],
  markers: Markers,
  sources: Sources,
): void {
  checkTarget(project, markers, sources);
  checkLanguages(config, project, declarations, sources);
  checkRuntimeImports(config, sources);
  if (declarations.length === 0 || config.emit === 'js') {
    checkJavaScriptDecorators(config, declarations.length === 0, sources);
  }
}

/** `tsc --init` writes this target. */
function checkTarget(
  { tsconfig, options }: TsProject,
  markers: Markers,
  { report }: Sources,
): void {
  const [decorated] = [...markers.classes, ...markers.methods];
  const { target, experimentalDecorators, noEmit, emitDeclarationOnly } = options;
  if (!decorated || tsconfig === undefined || target !== ts.ScriptTarget.ESNext) return;
  if (experimentalDecorators || noEmit || emitDeclarationOnly) return;
  report.warning(
    markers.on(decorated)[0]!.place,
    `With "target": "esnext" in ${report.nameOf(tsconfig)}, tsc leaves decorators in its output, and Node cannot parse them.`,
    'Set "target": "es2022" there. Where tsc only checks types, set "noEmit": true.',
  );
}

function checkLanguages(
  { emit, bundle }: Config,
  { tsconfig, options }: TsProject,
  declarations: readonly Declaration[],
  { report, own }: Sources,
): void {
  const hasTypeScript = own.some((file) => !file.isDeclarationFile && !isJavaScript(file.fileName));
  const compilesBoth = tsconfig !== undefined && options.allowJs && !options.noEmit;
  for (const { worker } of declarations) {
    if (!worker || worker.file.isDeclarationFile) continue;
    const warn = (cause: string, fix: string): void =>
      report.warning(worker.place, `${report.nameOf(worker.file.fileName)} ${cause}.`, fix);
    if (!isJavaScript(worker.file.fileName)) {
      if (emit === 'ts' || bundle || compilesBoth) continue;
      warn('is TypeScript, and with emit: js nothing compiles it', 'Remove emit: js.');
    } else if (emit === 'ts' && tsconfig === undefined && !hasTypeScript) {
      warn('is JavaScript, but the output is TypeScript', 'For plain node, set emit: js.');
    } else if (emit === 'ts' && tsconfig !== undefined && !options.allowJs && !options.checkJs) {
      const fix = `Set "allowJs": true in ${report.nameOf(tsconfig)}.`;
      warn('is JavaScript, which tsc will neither read nor copy', fix);
    }
  }
}

/** A production install of such a project has no `poolgen`. */
function checkRuntimeImports({ out }: Config, { own, report, checker }: Sources): void {
  const manifest = packageAround(out);
  if (!dependsOn(manifest, 'poolgen-runtime') || dependsOn(manifest, 'poolgen')) return;
  for (const file of own.filter(({ fileName }) => !/\.(test|spec|d)\.\w+$/.test(fileName))) {
    for (const specifier of importsOf(file)) {
      if (!/^poolgen(\/dashboard)?$/.test(specifier.text)) continue;
      if (!loadsValue(specifier.parent, checker)) continue;
      report.warning(
        placeOf(specifier),
        `${specifier.text} is not among the dependencies, so a production install lacks it.`,
        `Import from ${specifier.text.replace('poolgen', 'poolgen-runtime')}.`,
      );
    }
  }
}

function loadsValue(node: ts.Node, checker: ts.TypeChecker): boolean {
  if (!ts.isImportDeclaration(node)) return ts.isCallExpression(node);
  const bindings = node.importClause?.namedBindings;
  if (node.importClause?.phaseModifier === ts.SyntaxKind.TypeKeyword) return false;
  if (!bindings || !ts.isNamedImports(bindings)) return true;
  return bindings.elements.some(({ name, isTypeOnly }) => {
    const symbol = checker.getSymbolAtLocation(name);
    return !isTypeOnly && symbol && checker.getAliasedSymbol(symbol).flags & ts.SymbolFlags.Value;
  });
}

/** With nothing else declared, the build would succeed and generate no client. */
function checkJavaScriptDecorators(config: Config, isAllThereIs: boolean, sources: Sources): void {
  const { report, program } = sources;
  for (const file of findJavaScript(config)) {
    const isCompiled = isFile(file.replace(/js(x?)$/, 'ts$1'));
    const place = isCompiled ? undefined : findDecorator(file);
    if (!place) continue;
    if (!program.getSourceFile(file)) {
      const cause = 'Decorators are not read from JavaScript files, since Node cannot parse them.';
      report[isAllThereIs ? 'error' : 'warning'](place, cause, NO_DECORATORS);
    } else if (!config.bundle) {
      report.warning(place, 'Plain node cannot parse decorators.', NO_DECORATORS);
    }
  }
}

function findDecorator(file: string): Place | undefined {
  const text = readFileSync(file, 'utf8');
  const found = /['"]poolgen(-runtime)?['"]/.test(text) && DECORATOR.exec(text);
  return found ? { file, text, start: found.index, end: found.index + found[0].length } : undefined;
}
