import { createHash } from 'node:crypto';
import { basename, dirname, extname } from 'node:path';
import type { OnResolveArgs } from 'esbuild';
import { nameAll } from '../../templates/names.js';
import { bundleGenerated } from '../output/bundle-generated.js';
import { absolutePath } from '../project/paths.js';
import { ImportGraph } from './import-graph.js';
import { stampOf } from './stamp.js';
import { walk } from './walk.js';

export interface ScanRequest {
  /** The generated module beside which lies the code that workers load. */
  readonly supervisor: string;
  /** The package's folder. */
  readonly root: string;
  readonly tsconfig: string | undefined;
  /** Every declaration, in the tree's order. */
  readonly names: readonly string[];
  readonly bundles: boolean;
}

/** The code of one declaration, as it is on disk. */
export interface Code {
  readonly name: string;
  readonly digest: string;
  /** When the newest of its files was. */
  readonly savedAt: number;
  /** Why it cannot run. */
  readonly problem: string | undefined;
}

export interface Scan {
  /** By path. The scan holds for as long as these do. */
  readonly stamps: Readonly<Record<string, string>>;
  readonly codes: readonly Code[];
  /** The workers, bundled afresh. */
  readonly source?: string | undefined;
}

/** Finds what each declaration's workers load. */
export async function scan(request: ScanRequest): Promise<Scan> {
  const { supervisor, root, tsconfig, names } = request;
  const folder = dirname(supervisor);
  const generated = (stem: string): string => `${folder}/${stem}${extname(supervisor)}`;
  const host = generated('host');
  const dispatchers = nameAll(names).map(({ stem }) => generated(`${stem}.dispatcher`));
  // Taken first, so that a file that appears during the scan shows as a change.
  const folders = [...walk(root).folders, `${root}/node_modules`].map(withStamp);

  const graph = new ImportGraph(tsconfig, (found) => isLoadedByWorkers(found, folder));
  await graph.read([host, ...dispatchers]);
  // The revision stands for the generated files.
  const isWritten = ([file]: [string, unknown]): boolean => dirname(file) !== folder;
  let codes = names.map((name, index): Code => {
    const sources = graph.closureOf([host, dispatchers[index]!]).filter(isWritten);
    const hash = createHash('sha256');
    for (const [file, { digest }] of sources) hash.update(file).update(digest);
    const problem = sources.find(([, source]) => source.problem)?.[1].problem;
    const savedAt = Math.max(0, ...sources.map(([, source]) => source.savedAt));
    return { name, digest: hash.digest('base64'), savedAt, problem };
  });

  let source: string | undefined;
  try {
    if (request.bundles) ({ source } = await bundleGenerated({ out: folder, tsconfig }));
  } catch (error) {
    const problem = codes.find((code) => code.problem)?.problem ?? (error as Error).message;
    codes = codes.map((code) => ({ ...code, problem }));
  }
  const files = [...graph.sources].filter(isWritten).map(([file, { stamp }]) => [file, stamp]);
  // A file that is missing may be made anywhere, or installed.
  const stamps = Object.fromEntries([...files, ...(graph.hasLooseEnds ? folders : [])]) as never;
  return { stamps, codes, source };
}

function withStamp(path: string): [string, string] {
  return [path, stampOf(path)];
}

/** The host names every dispatcher, and the supervisor also what only the app's thread loads. */
function isLoadedByWorkers({ importer, path }: OnResolveArgs, folder: string): boolean {
  if (dirname(absolutePath(importer)) !== folder) return true;
  if (/\.dispatcher\.\w+$/.test(importer)) return true;
  return !basename(importer).startsWith('supervisor.') && !/^\.\/[^/]+\.dispatcher\b/.test(path);
}
