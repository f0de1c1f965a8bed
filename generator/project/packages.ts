import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { absolutePath, isFile } from './paths.js';

/** A `package.json`, of which nothing is taken on trust. */
export interface Package {
  /** Absent when there is no such file. */
  readonly folder?: string;
  readonly name?: unknown;
  readonly type?: unknown;
  readonly dependencies?: unknown;
}

/** The nearest `package.json` at or above a folder. One that cannot be parsed says nothing. */
export function packageAround(folder: string): Package {
  const file = absolutePath(folder, 'package.json');
  if (!isFile(file)) return dirname(folder) === folder ? {} : packageAround(dirname(folder));
  try {
    return { ...(JSON.parse(readFileSync(file, 'utf8').trim()) as object), folder };
  } catch {
    return { folder };
  }
}

/** Both packages have the decorators and the runtime. */
export function isPoolgenPackage(name: unknown): boolean {
  return name === 'poolgen' || name === 'poolgen-runtime';
}

export function dependsOn({ dependencies }: Package, name: string): boolean {
  return Object.hasOwn(Object(dependencies) as object, name);
}

/** `@acme/math` for `@acme/math/sums`. A path names no package. */
export function packageNameOf(specifier: string): string | undefined {
  return /^(@[^/]+\/)?[\w-][\w.-]*(?=\/|$)/.exec(specifier)?.[0];
}

export function isInstalled(name: string, from: string): boolean {
  const folders = createRequire(absolutePath(from, 'package.json')).resolve.paths(name) ?? [];
  return folders.some((folder) => existsSync(absolutePath(folder, name)));
}
