import { readFileSync, statSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';

// Paths use forward slashes on every system, as the compiler's do.

export function absolutePath(...parts: string[]): string {
  const portable = parts.map((part, index) => (index > 0 ? part.replaceAll('\\', '/') : part));
  return resolve(...portable).replaceAll(sep, '/');
}

export function relativePath(from: string, to: string): string {
  return relative(from, to).replaceAll(sep, '/');
}

/** A relative path that starts with `./` or `../`, as an import must. */
export function dottedPath(from: string, to: string): string {
  const path = relativePath(from, to);
  return path.startsWith('../') ? path : `./${path}`;
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

/** The nearest `package.json` at or above a folder. One that cannot be parsed says nothing. */
export function packageAround(folder: string): { name?: unknown; type?: unknown } {
  const file = absolutePath(folder, 'package.json');
  if (!isFile(file)) return dirname(folder) === folder ? {} : packageAround(dirname(folder));
  try {
    return { ...(JSON.parse(readFileSync(file, 'utf8').trim()) as object) };
  } catch {
    return {};
  }
}
