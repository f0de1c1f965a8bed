import { statSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';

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

export function isJavaScript(path: string): boolean {
  return /\.[cm]?jsx?$/.test(path);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

/** A file's name, up to its first dot. */
export function stemOf(path: string): string {
  return /([^/.]*)[^/]*$/.exec(path)![1]!;
}
