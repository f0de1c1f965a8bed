// Loaded by a thread or process that runs CommonJS sources through tsx, if the app uses Reflect's
// metadata. tsx emits none, so a container such as Nest's would inject `undefined` there.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { ts as TS } from 'ts-morph';
import { typescript } from './typescript.js';

interface Compilable {
  _compile(code: string, file: string): void;
}

const MAY_HAVE_DECORATOR = /(^|[(,{;]|\bexport)\s*@[\w$]/m;

/** From now on TypeScript compiles the files that have decorators, if `tsconfig` asks for metadata. */
export function emitMetadata(tsconfig: string): void {
  const { extensions } = createRequire(tsconfig);
  let options: TS.CompilerOptions | undefined;
  for (const ending of ['.ts', '.cts']) {
    const loadByTsx = extensions[ending] ?? extensions['.js'];
    extensions[ending] = (module, file): unknown => {
      const source = readFileSync(file, 'utf8');
      if (!MAY_HAVE_DECORATOR.test(source)) return loadByTsx(module, file);
      const compilerOptions = (options ??= optionsOf(tsconfig));
      if (!compilerOptions.emitDecoratorMetadata) return loadByTsx(module, file);
      const output = typescript().transpileModule(source, {
        compilerOptions,
        fileName: file,
        reportDiagnostics: true,
      });
      // tsx says where a syntax error is.
      if (output.diagnostics?.some((problem) => problem.file)) return loadByTsx(module, file);
      return (module as unknown as Compilable)._compile(output.outputText, file);
    };
  }
}

function optionsOf(tsconfig: string): TS.CompilerOptions {
  const ts = typescript();
  const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic() {} };
  return {
    ...ts.getParsedCommandLineOfConfigFile(tsconfig, {}, host)?.options,
    ...{ module: ts.ModuleKind.CommonJS, verbatimModuleSyntax: false },
    ...{ sourceMap: false, inlineSourceMap: true },
    // These would move the paths in the source map.
    ...{ outDir: undefined, sourceRoot: undefined, mapRoot: undefined },
  } as unknown as TS.CompilerOptions;
}
