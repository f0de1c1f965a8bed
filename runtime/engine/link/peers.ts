import { join, resolve } from 'node:path';
import type { TreeDeclaration } from '../../app/definition.js';
import { PoolgenError } from '../../base/errors.js';
import { findHome } from '../../base/home.js';
import { ALIAS, isKnown, KNOWN_RANGE } from '../bullmq/version.js';

export type BullMq = typeof import('bullmq');

interface Loaded {
  readonly bullmq: BullMq;
  /** Loads the client itself, or a package that it depends on. */
  readonly require: (name: string) => unknown;
}

/** The files from which packages are looked for. A bundle may have moved away from its sources. */
export function placesOf(tree: TreeDeclaration): string[] {
  const { entry } = tree;
  const home = findHome(tree);
  const main = resolve(process.argv[1] ?? 'app.js');
  const beside = 'beside' in entry && entry.beside ? [entry.beside] : [];
  return [...(home === undefined ? [] : [join(home, 'package.json')]), ...beside, main];
}

/** Loads BullMQ and a server's client in a way that bundlers leave alone, as both are optional. */
export class Peers {
  private loaded: Loaded | undefined;

  constructor(private readonly places: readonly string[]) {}

  load(client: 'ioredis' | 'pg'): Loaded {
    return (this.loaded ??= loadPeers(client, this.places));
  }
}

function loadPeers(client: string, places: readonly string[]): Loaded {
  const { createRequire } = process.getBuiltinModule('node:module');
  const load = (file: string): unknown => createRequire(file)(file);
  const find = (names: string[], from: readonly string[]): string[] =>
    names.flatMap((name) =>
      from.flatMap((place) => {
        try {
          return [createRequire(place).resolve(name)];
        } catch {
          return [];
        }
      }),
    );
  const all = [
    ...find(['poolgen-runtime/package.json', 'poolgen/package.json'], places),
    ...places,
  ];
  const manifests = find([`${ALIAS}/package.json`, 'bullmq/package.json'], all);
  const versions = manifests.map((file) => (load(file) as { version: string }).version);
  const manifest = manifests[versions.findIndex(isKnown)];
  const [clientFile] = find([client], all);
  if (manifest && clientFile) {
    const require = (name: string): unknown =>
      name === client ? load(clientFile) : createRequire(clientFile)(name);
    return { bullmq: load(join(manifest, '..')) as BullMq, require };
  }
  const [other] = versions;
  const needs = manifest
    ? `the package ${client}. Run: npm install ${client}`
    : other
      ? `BullMQ ${KNOWN_RANGE}, and does not know ${other}. To have both, run: npm install ${ALIAS}@npm:bullmq@${KNOWN_RANGE}`
      : `the package bullmq. Run: npm install bullmq@${KNOWN_RANGE} ${client}`;
  throw new PoolgenError('POOLGEN_BAD_CONFIG', `The engine needs ${needs}`);
}
