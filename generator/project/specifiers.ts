import { dirname } from 'node:path';
import type { ts } from 'ts-morph';
import type { OutputStyle } from '../../templates/model.js';
import type { Config } from '../config/config.js';
import { packageAround } from './packages.js';
import { dottedPath, isJavaScript, relativePath } from './paths.js';
import { importsOf, type Sources } from './sources.js';
import { compilesToCommonJs, usesNodeResolution, type TsProject } from './tsconfig.js';

type Suffix = OutputStyle['suffix'];

/** Writes imports from the out folder in the way that the project's settings ask for. */
export class Specifiers {
  readonly style: OutputStyle;
  private readonly out: string;
  /** What ends the import of one of the user's TypeScript files. */
  private readonly suffix: Suffix;

  constructor({ out, emit, imports }: Config, project: TsProject, sources: Sources) {
    this.out = out;
    this.suffix = imports === 'none' ? '' : (imports ?? guessSuffix(out, project, sources));
    this.style =
      emit === 'js'
        ? {
            suffix: imports === 'none' ? '' : '.js',
            commonJs: packageAround(out).type !== 'module',
          }
        : { suffix: this.suffix, commonJs: compilesToCommonJs(project.options, out) };
  }

  of(file: string): string {
    const path = dottedPath(this.out, file);
    const [ending, declaration, format = ''] = /(\.d)?\.([cm])?tsx?$/.exec(path) ?? [];
    const { suffix } = this;
    if (!ending || (suffix === '.ts' && !declaration)) return path;
    // `.mts` and `.cts` files are never found without an extension.
    return path.slice(0, -ending.length) + (suffix || format ? `.${format}js` : '');
  }
}

function guessSuffix(out: string, { options }: TsProject, sources: Sources): Suffix {
  if (options.allowImportingTsExtensions || options.rewriteRelativeImportExtensions) return '.ts';
  if (usesNodeResolution(options)) return '.js';
  // Here the compiler takes both. A project that writes `.js` is one whose output Node must load.
  const isTelling = (specifier: ts.StringLiteralLike): boolean => {
    if (!/^\..*\.js$/.test(specifier.text)) return false;
    // The import of a real JavaScript file says nothing about those of TypeScript.
    const target = sources.symbolAt(specifier)?.valueDeclaration?.getSourceFile();
    return !target || !isJavaScript(target.fileName);
  };
  return sourcesAround(out, sources.own).flatMap(importsOf).some(isTelling) ? '.js' : '';
}

/** The sources in the nearest folder that has any. Frameworks leave their own elsewhere, as in `.next`. */
function sourcesAround(out: string, own: readonly ts.SourceFile[]): ts.SourceFile[] {
  for (let folder = dirname(out); ; folder = dirname(folder)) {
    const isInside = (path: string): boolean => !/(^|\/)\./.test(relativePath(folder, path));
    const found = own.filter((file) => !file.isDeclarationFile && isInside(file.fileName));
    if (found.length > 0 || folder === dirname(folder)) return found;
  }
}
