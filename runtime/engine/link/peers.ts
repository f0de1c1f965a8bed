import { join, resolve } from 'node:path';
import type { TreeDeclaration } from '../../app/definition.js';
import { PoolgenError } from '../../base/errors.js';
import { findHome } from '../../base/home.js';

export type BullMq = typeof import('bullmq');

/** The files from which packages are looked for. A bundle may have moved away from its sources. */
export function placesOf(tree: TreeDeclaration): string[] {
  const { entry } = tree;
  const home = findHome(tree);
  const main = resolve(process.argv[1] ?? 'app.js');
  const beside = 'beside' in entry && entry.beside ? [entry.beside] : [];
  return [...(home === undefined ? [] : [join(home, 'package.json')]), ...beside, main];
}

/** Loads BullMQ and a server's client in a way that bundlers leave alone, as both are optional. */
export function loadPeers<Client>(client: string, places: readonly string[]): [BullMq, Client] {
  const { createRequire } = process.getBuiltinModule('node:module');
  const find = (name: string, from: string): string[] => {
    try {
      return [createRequire(from).resolve(name)];
    } catch {
      return [];
    }
  };
  const own = places.flatMap((place) =>
    ['poolgen-runtime', 'poolgen'].flatMap((name) => find(`${name}/package.json`, place)),
  );
  const load = (name: string): unknown => {
    const [file] = [...own, ...places].flatMap((place) => find(name, place));
    if (file) return createRequire(file)(file);
    const message = `The engine needs the package ${name}. Run: npm install bullmq@~6.7 ${client}`;
    throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
  };
  return [load('bullmq'), load(client)] as [BullMq, Client];
}
