import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { build, type BuildFailure, type OnResolveArgs, type Plugin } from 'esbuild';
import { absolutePath, relativePath } from '../project/paths.js';
import { stampOf } from './stamp.js';

const SCRIPT = /\.[cm]?[jt]sx?$/;
const OWN_PACKAGE = /^poolgen(-runtime)?(\/|$)/;

export interface Source {
  readonly stamp: string;
  readonly digest: string;
  readonly savedAt: number;
  readonly imports: Set<string>;
  /** Why it does not parse. */
  problem?: string;
}

/** The project's own files that some entries lead to. Linked packages count as its own. */
export class ImportGraph {
  readonly sources = new Map<string, Source>();
  /** Some import leads to no file yet. */
  hasLooseEnds = false;
  private unread: string[] = [];

  constructor(
    private readonly tsconfig: string | undefined,
    private readonly follows: (found: OnResolveArgs) => boolean,
  ) {}

  /** Each file is an entry of its own, so that nothing is linked and only syntax can fail. */
  async read(entries: readonly string[]): Promise<void> {
    for (const entry of entries) this.add(entry);
    while (this.unread.length > 0) {
      const files = this.unread;
      this.unread = [];
      await build({
        entryPoints: files.map((file, index) => ({ in: file, out: `${index}` })),
        ...(this.tsconfig !== undefined && { tsconfig: this.tsconfig }),
        plugins: [this.recorder()],
        loader: { '.js': 'jsx' },
        bundle: true,
        write: false,
        outdir: 'unwritten',
        logLevel: 'silent',
        platform: 'node',
        format: 'esm',
      }).catch((error: unknown) => this.blame(error));
    }
  }

  /** Those files and all that they lead to, in the order of their paths. */
  closureOf(entries: readonly string[]): [string, Source][] {
    const found = new Set(entries);
    for (const file of found) this.sources.get(file)?.imports.forEach((each) => found.add(each));
    return [...found].sort().map((file) => [file, this.sources.get(file)!]);
  }

  private add(file: string): void {
    if (this.sources.has(file)) return;
    // The stamp comes first, so that a save in the middle of all this shows as a change.
    const stamp = stampOf(file);
    const digest = stamp && createHash('sha256').update(readFileSync(file)).digest('base64');
    const savedAt = stamp ? statSync(file).ctimeMs : 0;
    this.sources.set(file, { stamp, digest, savedAt, imports: new Set() });
    if (stamp && SCRIPT.test(file)) this.unread.push(file);
  }

  private recorder(): Plugin {
    return {
      name: 'poolgen',
      setup: (bundler) =>
        bundler.onResolve({ filter: /./ }, async (found) => {
          const { path, kind, importer, resolveDir } = found;
          if (kind === 'entry-point' || found.pluginData === this) return undefined;
          if (!isBuiltin(path) && !OWN_PACKAGE.test(path) && this.follows(found)) {
            const options = { kind, importer, resolveDir, pluginData: this };
            const { errors, external, path: target } = await bundler.resolve(path, options);
            if (errors.length > 0) this.hasLooseEnds = true;
            else if (!external) this.link(absolutePath(importer), absolutePath(target));
          }
          return { external: true };
        }),
    };
  }

  private link(importer: string, file: string): void {
    if (file.includes('/node_modules/')) return;
    this.add(file);
    this.sources.get(importer)?.imports.add(file);
  }

  private blame(error: unknown): void {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    for (const { location, text } of errors) {
      const file = absolutePath(location?.file ?? '');
      const source = this.sources.get(file);
      if (!source) continue;
      source.problem ??= `${relativePath(process.cwd(), file)}:${location!.line}: ${text}`;
    }
  }
}
