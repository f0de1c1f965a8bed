import type { OutputStyle } from '../../templates/model.js';
import { dottedPath } from './paths.js';
import { importsOf, type Sources } from './sources.js';
import { compilesToCommonJs, usesNodeResolution, type TsProject } from './tsconfig.js';

/** Writes imports from the out folder in the way that the project's settings ask for. */
export class Specifiers {
  readonly style: OutputStyle;

  constructor(
    private readonly out: string,
    project: TsProject,
    sources: Sources,
  ) {
    this.style = {
      suffix: suffixFor(project, sources),
      commonJs: compilesToCommonJs(project.options, out),
    };
  }

  of(file: string): string {
    const path = dottedPath(this.out, file);
    const [ending, declaration, format = ''] = /(\.d)?\.([cm])?tsx?$/.exec(path) ?? [];
    const { suffix } = this.style;
    if (!ending || (suffix === '.ts' && !declaration)) return path;
    // `.mts` and `.cts` files are never found without an extension.
    return path.slice(0, -ending.length) + (suffix || format ? `.${format}js` : '');
  }
}

function suffixFor({ options }: TsProject, { own }: Sources): OutputStyle['suffix'] {
  if (options.allowImportingTsExtensions || options.rewriteRelativeImportExtensions) return '.ts';
  if (usesNodeResolution(options)) return '.js';
  // Here the compiler takes both. A project that writes `.js` is one whose output Node must load.
  const writesJs = own.some(
    (file) =>
      !file.isDeclarationFile && importsOf(file).some(({ text }) => /^\..*\.js$/.test(text)),
  );
  return writesJs ? '.js' : '';
}
