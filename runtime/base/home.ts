import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Which package a generated tree belongs to. Code that release 0.1.0 generated says neither. */
export interface Housed {
  /** The package's name, and the way from its root to the out folder. */
  readonly home?: { readonly package?: string; readonly out: string };
  /** The file that the tree's code runs from: the generated module, or a bundler's output. */
  readonly file?: string | undefined;
}

/** The file of whoever called `callee`. Unlike `import.meta.url`, no bundler rewrites it. */
export function callerFile(callee: (...args: never[]) => unknown): string | undefined {
  const { stackTraceLimit } = Error;
  const prepareStackTrace: unknown = Reflect.get(Error, 'prepareStackTrace');
  const trace: { stack?: string | undefined } = {};
  try {
    Error.stackTraceLimit = 1;
    Error.prepareStackTrace = (_, [frame]) => frame?.getFileName();
    Error.captureStackTrace(trace, callee);
    return trace.stack?.startsWith('file:') ? fileURLToPath(trace.stack) : trace.stack;
  } catch {
    // Node's built-in objects can be frozen.
    return undefined;
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  }
}

/** The declaring package's folder: around the running code or the working folder, or installed there. */
export function findHome({ home, file }: Housed): string | undefined {
  if (home === undefined) return undefined;
  for (const start of [...(file ? [dirname(file)] : []), process.cwd()]) {
    for (let folder = start, below = ''; folder !== below; folder = dirname((below = folder))) {
      const installed = home.package ? [join(folder, 'node_modules', home.package)] : [];
      const found = [folder, ...installed].find((each) => isPackage(each, home.package));
      if (found) return realpathSync(found);
    }
  }
  return undefined;
}

function isPackage(folder: string, name: string | undefined): boolean {
  try {
    const text = readFileSync(join(folder, 'package.json'), 'utf8');
    return (JSON.parse(text.trim()) as { name?: string }).name === name;
  } catch {
    return false;
  }
}
