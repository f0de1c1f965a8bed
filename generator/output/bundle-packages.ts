import { existsSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { absolutePath } from '../project/paths.js';

/** The real folder of a package, as the `node_modules` at or above `from` have it. */
export function installedFolder(name: string, from: string): string | undefined {
  const folder = absolutePath(from, 'node_modules', name);
  if (existsSync(folder)) return absolutePath(realpathSync(folder));
  return dirname(from) === from ? undefined : installedFolder(name, dirname(from));
}
