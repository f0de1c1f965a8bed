import { isBuiltin } from 'node:module';
import type { ts } from 'ts-morph';
import type { Declaration } from '../declarations/running.js';
import { isDistributed } from '../declarations/settle.js';
import { importsOf, type Sources } from './sources.js';

/** Ways to load a module that the compiler does not follow. */
const UNSEEN_LOAD = /\brequire\b|\bcreateRequire\b|\bimport\s*\((?!\s*(['"])[^'"]*\1\s*\))/;

/** Whether the app needs the code that serves calls from workers. Only plain pools can do without. */
export function mayNest(
  declarations: readonly Declaration[],
  errors: readonly (ts.SourceFile | string)[],
  sources: Sources,
): boolean {
  if (declarations.some(({ kind, options }) => kind !== 'pool' || isDistributed(options)))
    return true;
  const modules = declarations
    .flatMap(({ worker, functions }) => [...(worker ? [worker] : []), ...functions])
    .map(({ file }) => file);
  const listed = [...errors, ...sources.valueModules.keys()].filter(
    (each) => typeof each !== 'string',
  );
  return mayReachClients([...modules, ...listed], sources);
}

/** False only if it is certain that none of these modules can come to load generated code. */
function mayReachClients(modules: readonly ts.SourceFile[], sources: Sources): boolean {
  const reached = new Set(modules);
  for (const file of reached) {
    if (file.fileName.includes('/node_modules/') || sources.isPoolgen(file)) continue;
    if (sources.generated.has(file.fileName)) return true;
    if (file.isDeclarationFile || UNSEEN_LOAD.test(file.text)) return true;
    for (const specifier of importsOf(file)) {
      // The compiler adds imports of its own helpers, which are in no file.
      if (specifier.pos < 0 || isBuiltin(specifier.text)) continue;
      const target = sources.checker.getSymbolAtLocation(specifier)?.valueDeclaration;
      if (target === undefined) return true;
      reached.add(target.getSourceFile());
    }
  }
  return false;
}
