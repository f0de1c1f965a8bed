import { readFileSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Plugin } from 'esbuild';
import { renderHostBundle } from '../../templates/entries.js';
import { CONFIG_NAMES, findConfig, readConfig } from '../config/config.js';
import { placeOfFile } from '../diagnostics/place.js';
import { Report } from '../diagnostics/report.js';
import { packageAround } from '../project/packages.js';
import { absolutePath, isFile } from '../project/paths.js';
import { bundle, type HostBundle } from './bundle-host.js';

export interface GeneratedFolder {
  readonly out: string;
  readonly tsconfig?: string | undefined;
  /** The folder of the config file. The default is the nearest that has one, within the package. */
  readonly root?: string | undefined;
}

/**
 * Bundles the host from the generated files on disk, with no compiler, whether or not the project
 * sets `bundle`. The metafile's paths are relative to `root`. It rejects with a `BuildError`.
 */
export async function bundleGenerated(
  given: GeneratedFolder,
): Promise<HostBundle & { root: string }> {
  const out = absolutePath(realpathSync(given.out));
  const root = given.root
    ? absolutePath(realpathSync(given.root))
    : rootAbove(out, packageAround(out).folder ?? out);
  const report = new Report(root);
  const config = await readConfig(root, findConfig(root, undefined, report), report);
  const entry =
    isFile(`${out}/host.js`) && !isFile(`${out}/host.ts`) ? `${out}/host.js` : `${out}/host.ts`;
  const lists = { external: [], include: [], place: placeOfFile(entry), ...config.bundle };
  const generated = withoutEmbeddedHost(out);
  const result = await bundle(
    { ...lists, root, out, entry, tsconfig: given.tsconfig, generated },
    report,
  );
  report.throwIfFailed();
  return { ...result, root };
}

function rootAbove(folder: string, last: string): string {
  const hasConfig = CONFIG_NAMES.some((name) => isFile(`${folder}/${name}`));
  return hasConfig || folder === last ? folder : rootAbove(dirname(folder), last);
}

/** A worker that imports the clients would otherwise bring the last bundle into this one. */
function withoutEmbeddedHost(out: string): Plugin {
  return {
    name: 'poolgen',
    setup(bundler) {
      bundler.onLoad({ filter: /host\.bundle\.[jt]s$/ }, ({ path }) =>
        dirname(absolutePath(path)) === out
          ? { contents: renderHostBundle(''), loader: 'ts' }
          : undefined,
      );
      // A bundled host knows its own tree by an empty source, which it lacks without `bundle`.
      bundler.onLoad({ filter: /supervisor\.[jt]s$/ }, ({ path }) => {
        if (dirname(absolutePath(path)) !== out) return undefined;
        const beside = /\{ beside: (import\.meta\.url|__filename) \}/;
        return {
          contents: readFileSync(path, 'utf8').replace(beside, "{ source: '' }"),
          loader: 'ts',
        };
      });
    },
  };
}
