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

/**
 * The declaring package's real folder: around the running code or, once a bundler has moved that
 * code into an app, installed there.
 */
export function findHome({ home, file }: Housed): string | undefined {
  if (home === undefined) return undefined;
  // Asked for here, since a bundler that sees these calls takes the whole project for an asset.
  const { existsSync, readFileSync, realpathSync } = process.getBuiltinModule('node:fs');
  const path = process.getBuiltinModule('node:path');
  const name = home.package;
  const isHome = (folder: string): boolean => {
    try {
      const text = readFileSync(path.join(folder, 'package.json'), 'utf8');
      return (JSON.parse(text.trim()) as { name?: string }).name === name;
    } catch {
      return false;
    }
  };
  // pnpm keeps the dependencies of dependencies out of sight.
  const places = name
    ? ['', `node_modules/${name}`, `node_modules/.pnpm/node_modules/${name}`]
    : [''];
  // Only a dev server runs code that is in no file. Otherwise the working folder could be anyone's.
  const start = file && existsSync(file) ? path.resolve(file, '..') : process.cwd();
  for (let folder = start, below = ''; folder !== below; folder = path.dirname((below = folder))) {
    const found = places.map((place) => path.join(folder, place)).find(isHome);
    if (found) return realpathSync(found);
  }
  return undefined;
}
