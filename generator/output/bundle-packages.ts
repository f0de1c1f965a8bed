import { existsSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { packageAround } from '../project/packages.js';
import { absolutePath } from '../project/paths.js';

/** The real folder of a package, as the `node_modules` at or above `from` have it. */
export function installedFolder(name: string, from: string): string | undefined {
  const folder = absolutePath(from, 'node_modules', name);
  if (existsSync(folder)) return absolutePath(realpathSync(folder));
  return dirname(from) === from ? undefined : installedFolder(name, dirname(from));
}

export interface NamedPackage {
  readonly name: string;
  readonly folder: string;
}

/** The package that a file belongs to. A `package.json` with no name only sets a folder's format. */
export function packageOf(path: string): NamedPackage | undefined {
  const installed = /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)(?=\/)/.exec(path);
  if (installed) return { name: installed[1]!, folder: installed[0] };
  const { name, folder } = packageAround(dirname(path));
  if (folder === undefined || folder === dirname(folder)) return undefined;
  return typeof name === 'string' ? { name, folder } : packageOf(folder);
}
