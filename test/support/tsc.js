// TypeScript's compiler in this process. Each run of the `tsc` command would spend most of its time
// on loading itself, and on parsing the same libraries again.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const libraries = new Map();

/** Compiles the project in `cwd` as `tsc` does with these flags, and returns what it would print. */
export function tsc(cwd, flags = []) {
  const ts = createRequire(import.meta.url)('typescript');
  const { options, errors } = ts.parseCommandLine(flags);
  const config = ts.getParsedCommandLineOfConfigFile(join(cwd, 'tsconfig.json'), options, {
    ...ts.sys,
    onUnRecoverableConfigFileDiagnostic: (diagnostic) => errors.push(diagnostic),
  });
  const host = ts.createCompilerHost(config?.options ?? options);
  host.getCurrentDirectory = () => cwd;
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  if (!config) return ts.formatDiagnostics(errors, host);

  const parse = host.getSourceFile;
  host.getSourceFile = (path, how) => {
    if (!/\/node_modules\/(typescript\/lib|@types|undici-types)\//.test(path)) {
      return parse(path, how);
    }
    const key = [path, how.languageVersion, how.impliedNodeFormat].join();
    if (!libraries.has(key)) libraries.set(key, parse(path, how));
    return libraries.get(key);
  };
  const program = ts.createProgram({
    rootNames: config.fileNames,
    options: config.options,
    configFileParsingDiagnostics: ts.getConfigFileParsingDiagnostics(config),
    host,
  });
  const found = [...errors, ...ts.getPreEmitDiagnostics(program), ...program.emit().diagnostics];
  return ts.formatDiagnostics(ts.sortAndDeduplicateDiagnostics(found), host);
}
