import { dirname } from 'node:path';
import type { ts as TS } from 'ts-morph';
import { typescript } from './typescript.js';

/** One parsed file. Its checker knows what each name refers to in it, and nothing of other files. */
export class Module {
  readonly file: TS.SourceFile;
  readonly checker: TS.TypeChecker;

  constructor(path: string, text: string) {
    const ts = typescript();
    const options = { noLib: true, noResolve: true, allowJs: true, types: [] };
    this.file = ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true);
    const host = { ...ts.createCompilerHost(options), getSourceFile: () => this.file };
    this.checker = ts.createProgram([path], options, host).getTypeChecker();
  }

  /** The project's own file that an import leads to, path aliases included. */
  resolve(specifier: string): string | undefined {
    const ts = typescript();
    const { fileName } = this.file;
    const config = ts.findConfigFile(dirname(fileName), (path) => ts.sys.fileExists(path));
    const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic() {} };
    const options = {
      ...(config && ts.getParsedCommandLineOfConfigFile(config, {}, host)?.options),
      // The most lenient rules: whether the import is a legal one is for the loader to say.
      moduleResolution: ts.ModuleResolutionKind.Bundler,
    };
    const found = ts.resolveModuleName(specifier, fileName, options, ts.sys).resolvedModule;
    const path = found?.resolvedFileName;
    return path?.includes('/node_modules/') ? undefined : path;
  }
}
